package backtest

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// Result is a test's statistic and its p-value.
type Result struct {
	Statistic float64 `json:"statistic"`
	P         float64 `json:"p"`
}

// NotTestable is the outcome of a test that the days at hand cannot support. Its text is the reason. It is neither a
// pass nor a rejection.
type NotTestable string

func (n NotTestable) Error() string { return "not testable: " + string(n) }

const (
	errNoDays      NotTestable = "no scored days"
	errNoHits      NotTestable = "no hits"
	errFewDays     NotTestable = "too few days"
	errProbability NotTestable = "the probability of a hit must lie between 0 and 1"
)

// check says why no test of hits with probability p is possible, if that is so.
func (t Totals) check(p float64) error {
	switch {
	case !isProbability(p):
		return errProbability
	case t.Days <= 0:
		return errNoDays
	}
	return nil
}

func chiSquared(statistic float64, degrees int) Result {
	statistic = max(statistic, 0)
	return Result{statistic, mathext.GammaIncRegComp(float64(degrees)/2, statistic/2)}
}

// deviance is twice the log-likelihood that hits out of days gain from their own rate over the rate p.
func deviance(hits, days, p float64) float64 {
	sum := 0.0
	if hits > 0 {
		sum += hits * math.Log(hits/(days*p))
	}
	if misses := days - hits; misses > 0 {
		sum += misses * math.Log(misses/(days*(1-p)))
	}
	return 2 * sum
}

// Kupiec tests whether hits come at the rate p (0.01 for a 99% VaR). Too few hits count against it, as do too many.
func (t Totals) Kupiec(p float64) (Result, error) {
	if err := t.check(p); err != nil {
		return Result{}, err
	}
	return chiSquared(deviance(float64(t.Hits), float64(t.Days), p), 1), nil
}

// Independence is Christoffersen's test of whether a hit is as likely after a hit as after a quiet day.
func (t Totals) Independence() (Result, error) {
	pairs := float64(t.Days - 1)
	fromHit, toHit, both := t.Sum-t.Last[0], t.Sum-t.First[0], t.Products[0]
	switch {
	case t.Days <= 0:
		return Result{}, errNoDays
	case t.Hits == 0:
		return Result{}, errNoHits
	case t.Sum != float64(t.Hits):
		return Result{}, NotTestable("the scores are not all 0 or 1")
	case fromHit == 0:
		return Result{}, NotTestable("no day follows a hit")
	case fromHit == pairs:
		return Result{}, NotTestable("no day follows a day without a hit")
	}
	rate := toHit / pairs
	return chiSquared(deviance(both, fromHit, rate)+deviance(toHit-both, pairs-fromHit, rate), 1), nil
}

// ConditionalCoverage is Christoffersen's joint test: the sum of the Kupiec and Independence statistics.
func (t Totals) ConditionalCoverage(p float64) (Result, error) {
	coverage, err := t.Kupiec(p)
	if err != nil {
		return Result{}, err
	}
	independence, err := t.Independence()
	if err != nil {
		return Result{}, err
	}
	return chiSquared(coverage.Statistic+independence.Statistic, 2), nil
}

// Zone is a colour of the Basel traffic light.
type Zone string

// The zones, from best to worst.
const (
	Green  Zone = "green"
	Yellow Zone = "yellow"
	Red    Zone = "red"
)

// TrafficLight applies the Basel rule to hits of probability p: yellow once the binomial probability of at most this
// many reaches 95%, red once it reaches 99.99%. A run shorter than a Year is never green: it is yellow or red if its
// hits would already make a whole Year so, and otherwise not testable.
func (t Totals) TrafficLight(p float64) (Zone, error) {
	if err := t.check(p); err != nil {
		return "", err
	}
	days, atMost := max(t.Days, Year), 1.0
	if t.Hits < days {
		atMost = mathext.RegIncBeta(float64(days-t.Hits), float64(t.Hits+1), 1-p)
	}
	switch {
	case atMost < 0.95 && t.Days >= Year:
		return Green, nil
	case atMost < 0.95 || t.Hits == 0:
		return "", errFewDays
	case atMost < 0.9999:
		return Yellow, nil
	}
	return Red, nil
}
