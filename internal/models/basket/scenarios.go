package basket

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/models/portfolio"
)

const (
	// maxGain caps a holding's simple return in a scenario: at most, its price doubles. Under a t or Pareto tail of the
	// log return the simple one has no mean, and without a cap one draw could outweigh all the others.
	maxGain = 1
	// leastValue is the share of its value that a portfolio keeps in the worst case, so that a total loss, or one beyond
	// that with shorts, has a logarithm: -921.03.
	leastValue = 1e-4
)

// Scenarios are equally likely outcomes of the next day.
type Scenarios struct {
	Holdings []Holding
	Returns  [][]float64 // simple returns, as fractions: a row for each scenario, a column for each holding
}

// Scenarios scales the shocks of any of the covered holdings by their forecasts.
func (s *Shocks) Scenarios(holdings []Holding) (*Scenarios, error) {
	if err := checkHoldings(holdings); err != nil {
		return nil, err
	}
	columns := make([][]float64, len(holdings))
	for i, h := range holdings {
		if columns[i] = s.residuals[h.Name]; columns[i] == nil {
			return nil, fmt.Errorf("the vine does not cover %s", h.Name)
		}
	}
	rows := newRows(len(columns[0]), len(columns))
	for at, row := range rows {
		for i := range row {
			row[i] = min(math.Exp((holdings[i].Mean+holdings[i].Sigma*columns[i][at])*0.01)-1, maxGain)
		}
	}
	return &Scenarios{slices.Clone(holdings), rows}, nil
}

func newRows(n, width int) [][]float64 {
	return slices.AppendSeq(make([][]float64, 0, n), slices.Chunk(make([]float64, n*width), width))
}

// logReturn converts a portfolio's simple return.
func logReturn(simple float64) float64 { return 100 * math.Log1p(max(simple, leastValue-1)) }

// Return gives the realised return of weights from that of each holding, all as 100 x log. A loss of 99.99% or more
// counts as 99.99%.
func Return(weights, returns []float64) float64 {
	simple := 0.0
	for i, weight := range weights {
		simple += weight * math.Expm1(returns[i]/100)
	}
	return logReturn(simple)
}

// Forecast describes the portfolio's return over the scenarios, each converted as Return does.
type Forecast struct {
	Mean       float64 // 100 x log of the expected gross return: what Constraints.MinMean bounds
	Volatility float64
	Tails      []Tail // one for each level asked for
}

// Tail holds the risk at one level.
type Tail struct {
	Level, VaR, ES float64
	// Contributions, by holding, sum to ES. Each scenario's loss is shared in proportion to weight x simple return.
	Contributions []float64
}

// Forecast measures the risk of weights, in the order of s.Holdings, at levels such as 0.95.
func (s *Scenarios) Forecast(weights []float64, levels ...float64) (Forecast, error) {
	if len(weights) != len(s.Holdings) || !finite(floats.Norm(weights, 1)) {
		return Forecast{}, fmt.Errorf("%d holdings need as many finite weights, not %v", len(s.Holdings), weights)
	}
	// Scaling a row by the portfolio's log return over its simple one makes the log return linear in the weights.
	scaled, logs, mean := newRows(len(s.Returns), len(weights)), make([]float64, len(s.Returns)), 0.0
	for at, row := range s.Returns {
		simple, scale := floats.Dot(row, weights), 100.0
		if logs[at] = logReturn(simple); simple != 0 {
			scale = logs[at] / simple
		}
		floats.ScaleTo(scaled[at], scale, row)
		mean += simple
	}
	f := Forecast{Mean: logReturn(mean / float64(len(logs))), Volatility: stat.PopStdDev(logs, nil)}
	for _, level := range levels {
		risk, err := portfolio.Measure(scaled, weights, level)
		if err != nil {
			return Forecast{}, err
		}
		f.Tails = append(f.Tails, Tail{level, risk.VaR, risk.ES, risk.Contributions})
	}
	return f, nil
}
