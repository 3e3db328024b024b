// Package portfolio measures and minimises the expected shortfall (ES) of a portfolio over equally likely scenarios,
// by Rockafellar and Uryasev's linear programme.
//
// Scenarios are rows of returns, one column for each asset. A portfolio's return is their weighted sum, so they should
// be simple returns. Results are in their unit, with VaR and ES as positive losses.
package portfolio

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// Risk describes a portfolio's return over the scenarios. With k = (1 - level) x scenarios:
type Risk struct {
	Mean float64 `json:"mean"`
	VaR  float64 `json:"var"` // the least loss that at most k scenarios exceed
	ES   float64 `json:"es"`  // the mean of the k largest losses, the last in part if k is not whole
	// Contributions are each holding's mean loss over those same scenarios. They sum to ES.
	Contributions []float64 `json:"contributions"`
}

// Measure gives the risk of any weights at a level such as 0.95.
func Measure(scenarios [][]float64, weights []float64, level float64) (Risk, error) {
	tail, err := tailSize(scenarios, level)
	if err != nil {
		return Risk{}, err
	}
	if len(weights) != len(scenarios[0]) {
		return Risk{}, fmt.Errorf("there are %d weights for %d assets", len(weights), len(scenarios[0]))
	}
	if at := slices.IndexFunc(weights, unusable); at >= 0 {
		return Risk{}, fmt.Errorf("weight %d is not a finite number", at+1)
	}
	return measure(scenarios, weights, tail), nil
}

// unusable reports NaN, and numbers so large that sums of their products could overflow.
func unusable(x float64) bool { return !(math.Abs(x) <= 1e100) }

// tailSize checks the scenarios and returns how many of them the tail holds.
func tailSize(scenarios [][]float64, level float64) (float64, error) {
	if !(level > 0 && level < 1) {
		return 0, fmt.Errorf("the level is %g: it must lie between 0 and 1, such as 0.95", level)
	}
	tail := (1 - level) * float64(len(scenarios))
	if whole := math.Round(tail); math.Abs(tail-whole) < 1e-9*tail && int(whole) < len(scenarios) {
		tail = whole
	}
	if tail < 1 {
		return 0, fmt.Errorf("too few scenarios: %d leave none beyond the %g level", len(scenarios), level)
	}
	if len(scenarios[0]) == 0 {
		return 0, errors.New("there are no assets")
	}
	for s, row := range scenarios {
		if len(row) != len(scenarios[0]) {
			return 0, fmt.Errorf("scenario %d has %d returns, and the first has %d", s+1, len(row), len(scenarios[0]))
		}
		for i, r := range row {
			if unusable(r) {
				return 0, fmt.Errorf("scenario %d: the return of asset %d is not a finite number", s+1, i+1)
			}
		}
	}
	return tail, nil
}

func lossesAt(scenarios [][]float64, weights []float64) []float64 {
	losses := make([]float64, len(scenarios))
	for s, row := range scenarios {
		losses[s] = 0 - floats.Dot(row, weights)
	}
	return losses
}

func measure(scenarios [][]float64, weights []float64, tail float64) Risk {
	losses := lossesAt(scenarios, weights)
	risk := Risk{Mean: 0 - floats.Sum(losses)/float64(len(losses)), VaR: largest(losses, int(tail))}
	// Scenarios tied at VaR share what is left of the tail. An optimum has several, equal but for rounding.
	tie := 1e-11 * math.Abs(risk.VaR)
	beyond, tied := make([]float64, len(weights)), make([]float64, len(weights))
	left, ties := tail, 0.0
	for s, loss := range losses {
		switch {
		case loss > risk.VaR+tie:
			floats.Sub(beyond, scenarios[s])
			left--
		case loss >= risk.VaR-tie:
			floats.Sub(tied, scenarios[s])
			ties++
		}
	}
	risk.Contributions = make([]float64, len(weights))
	for i, weight := range weights {
		if weight != 0 {
			risk.Contributions[i] = weight * (beyond[i] + tied[i]*left/ties) / tail
		}
	}
	risk.ES = floats.Sum(risk.Contributions)
	return risk
}

// largest returns the value that has that many before it in descending order, or the least if there are too few. It
// partitions a copy in linear time, where a sort would cost a good share of a whole optimisation.
func largest(values []float64, before int) float64 {
	v, rank := slices.Clone(values), min(before, len(values)-1)
	for {
		pivot := v[len(v)/2]
		above, below := 0, len(v)
		for i := 0; i < below; {
			switch {
			case v[i] > pivot:
				v[i], v[above] = v[above], v[i]
				above++
				i++
			case v[i] < pivot:
				below--
				v[i], v[below] = v[below], v[i]
			default:
				i++
			}
		}
		switch {
		case rank < above:
			v = v[:above]
		case rank >= below:
			v, rank = v[below:], rank-below
		default:
			return pivot
		}
	}
}
