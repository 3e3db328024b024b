// Package garch fits and runs GARCH(1,1) and GJR(1,1) models of daily returns:
//
//	r[t]       = mu + ar1 r[t-1] + ma1 e[t-1] + e[t],    e[t] = sigma[t] z[t]
//	sigma[t]^2 = omega + (alpha + gamma 1{e[t-1] < 0}) e[t-1]^2 + beta sigma[t-1]^2
//
// The z[t] are independent with mean 0 and variance 1. Results are in the unit of the returns.
package garch

import (
	"errors"
	"fmt"
	"slices"
	"strings"
)

// Mean is the form of the conditional mean.
type Mean string

// The means. Both lagged ones have an intercept.
const (
	MeanZero   Mean = "zero"
	MeanConst  Mean = "const"
	MeanAR1    Mean = "ar1"
	MeanARMA11 Mean = "arma11"
)

func (m Mean) lagged() bool { return m == MeanAR1 || m == MeanARMA11 }

// Vol is the form of the conditional variance.
type Vol string

// The variances. VolGARCH holds gamma at zero.
const (
	VolGARCH Vol = "garch"
	VolGJR   Vol = "gjr"
)

// Dist is the law of the standardised residuals.
type Dist string

// The laws, as package dist defines them.
const (
	DistNormal  Dist = "normal"
	DistT       Dist = "t"
	DistSkewT   Dist = "skewt"
	DistGED     Dist = "ged"
	DistSkewGED Dist = "sged"
)

func (d Dist) skewed() bool { return d == DistSkewT || d == DistSkewGED }

func (d Dist) generalisedError() bool { return d == DistGED || d == DistSkewGED }

// StartUp is the rule for the first day's variance.
type StartUp string

const (
	// StartUpSample starts from omega + persistence x the mean squared residual. Under a lagged mean the first
	// residual is zero and counts in the likelihood. For VolGARCH this is the rule of R's fGarch.
	StartUpSample StartUp = "sample"
	// StartUpFGarch is fGarch's rule for VolGJR too: StartUpSample with ((sqrt(alpha) + sqrt(alpha+gamma))/2)^2 in
	// place of alpha + gamma/2. It puts a cusp in the likelihood at alpha = 0, so it is meant for comparisons.
	StartUpFGarch StartUp = "fgarch"
	// StartUpBackcast is the rule of Python's arch: omega + persistence x a weighted mean of the first 75 squared
	// least-squares residuals. Under a lagged mean the first day is left out of the likelihood.
	StartUpBackcast StartUp = "backcast"
)

// Options choose a model and its constraints. Start from DefaultOptions.
type Options struct {
	Mean    Mean    `json:"mean"`
	Vol     Vol     `json:"vol"`
	Dist    Dist    `json:"dist"`
	StartUp StartUp `json:"start_up"`
	// MaxPersistence caps alpha + gamma/2 + beta. The arch package has 1; fGarch has no cap, which 2 imitates.
	MaxPersistence float64 `json:"max_persistence"`
	// MinNu and MaxNu narrow the law's own range for nu: 2.05 to 500 for the t laws, 0.5 to 50 for the GEDs.
	// Zero leaves that end as it is. fGarch has 1 and 10.
	MinNu float64 `json:"min_nu,omitempty"`
	MaxNu float64 `json:"max_nu,omitempty"`
}

// DefaultOptions returns a stationary zero-mean GJR model with t residuals.
func DefaultOptions() Options {
	return Options{Mean: MeanZero, Vol: VolGJR, Dist: DistT, StartUp: StartUpSample, MaxPersistence: 0.9999}
}

// Check reports every invalid option, with the valid choices.
func (o Options) Check() error {
	problems := []error{
		CheckChoice("mean", o.Mean, MeanZero, MeanConst, MeanAR1, MeanARMA11),
		CheckChoice("vol", o.Vol, VolGARCH, VolGJR),
		CheckChoice("dist", o.Dist, DistNormal, DistT, DistSkewT, DistGED, DistSkewGED),
		CheckChoice("start-up", o.StartUp, StartUpSample, StartUpFGarch, StartUpBackcast),
	}
	if !(o.MaxPersistence >= 0.5 && o.MaxPersistence <= 2) {
		problems = append(problems, fmt.Errorf("the largest persistence is %g; it must be from 0.5 to 2", o.MaxPersistence))
	}
	if low, high := o.nuRange(); !(low < high) {
		problems = append(problems, fmt.Errorf("the bounds on nu leave no room: from %g to %g", low, high))
	}
	return errors.Join(problems...)
}

// CheckChoice returns an error that lists the valid choices, unless got is among them.
func CheckChoice[S ~string](what string, got S, valid ...S) error {
	if slices.Contains(valid, got) {
		return nil
	}
	names := make([]string, len(valid))
	for i, choice := range valid {
		names[i] = string(choice)
	}
	return fmt.Errorf("unknown %s %q; choose one of %s", what, got, strings.Join(names, ", "))
}

func (o Options) nuRange() (low, high float64) {
	low, high = 2.05, 500
	if o.Dist.generalisedError() {
		low, high = 0.5, 50
	}
	if o.MaxNu != 0 {
		high = min(high, o.MaxNu)
	}
	return max(low, o.MinNu), high
}
