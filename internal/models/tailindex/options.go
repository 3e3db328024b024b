package tailindex

import (
	"cmp"
	"fmt"
	"math"
)

// Rule is a way to choose the threshold.
type Rule string

// The rules for the threshold.
const (
	ByFraction    Rule = "fraction"    // the largest Options.Fraction of the losses exceed it
	ByCount       Rule = "count"       // the Options.Count largest losses exceed it
	ByValue       Rule = "value"       // it is Options.Value
	ByDiscrepancy Rule = "discrepancy" // the fit with the least Model.Discrepancy wins
)

// Rate is a model of the probability that a day's loss exceeds the threshold.
type Rate string

// The models of the rate.
const (
	FixedRate Rate = "fixed" // the share of days that did
	LogitRate Rate = "logit" // a logit on the logarithm of the first covariate, such as the VIX
	// DampedRate is the geometric mean of the two. The logit alone overshoots, as the index answers to stress too.
	DampedRate Rate = "damped"
)

const (
	// DefaultFraction is the usual share of days in the tail.
	DefaultFraction = 0.10
	// exceedancesPerParameter is the least that a fit accepts.
	exceedancesPerParameter = 10
	// The discrepancy rule searches between these shares of days.
	leastSearched, mostSearched = 0.02, 0.20
)

// Options choose the threshold and the rate. The zero value is the top 10% with a fixed rate.
type Options struct {
	Rule     Rule
	Fraction float64 // for ByFraction; 0 means DefaultFraction
	Count    int     // for ByCount
	Value    float64 // for ByValue, in the unit of the losses
	Rate     Rate
}

func (o Options) withDefaults() Options {
	o.Rule, o.Rate = cmp.Or(o.Rule, ByFraction), cmp.Or(o.Rate, FixedRate)
	o.Fraction = cmp.Or(o.Fraction, DefaultFraction)
	return o
}

// Check reports a choice that is not valid.
func (o Options) Check() error {
	o = o.withDefaults()
	if o.Rate != FixedRate && o.Rate != LogitRate && o.Rate != DampedRate {
		return fmt.Errorf("unknown exceedance rate %q: choose %s, %s or %s", o.Rate, FixedRate, LogitRate, DampedRate)
	}
	switch o.Rule {
	case ByFraction:
		if !(o.Fraction > 0 && o.Fraction <= 0.5) {
			return fmt.Errorf("the tail fraction is %g: it must be above 0 and at most 0.5", o.Fraction)
		}
	case ByCount:
		if o.Count < exceedancesPerParameter {
			return fmt.Errorf("the number of exceedances is %d: it must be at least %d", o.Count, exceedancesPerParameter)
		}
	case ByValue:
		if !(o.Value > 0) || math.IsInf(o.Value, 1) {
			return fmt.Errorf("the threshold is %g: it must be a positive loss", o.Value)
		}
	case ByDiscrepancy:
	default:
		return fmt.Errorf("unknown threshold rule %q: choose %s, %s, %s or %s", o.Rule, ByFraction, ByCount, ByValue, ByDiscrepancy)
	}
	return nil
}

// share is the whole number of days in a fraction of n, safe from a product that rounds just below it.
func share(fraction float64, n int) int { return int(fraction*float64(n) + 1e-9) }
