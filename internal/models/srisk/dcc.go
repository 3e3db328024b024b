package srisk

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/optim"
)

const (
	leastDays       = 100
	mostA           = 0.3
	mostPersistence = 0.999
	mostCorrelation = 0.9999 // keeps the likelihood of two identical series finite
	mostResidual    = 1e50   // beyond it, products of moments could overflow
	productRun      = 32     // so many factors of at least 1 - mostCorrelation² cannot underflow
)

// State is the DCC matrix Q for the next day.
type State struct {
	Firm   float64 `json:"firm"`
	Market float64 `json:"market"`
	Cross  float64 `json:"cross"`
}

func outer(firm, market float64) State { return State{firm * firm, market * market, firm * market} }

func (s State) scaled(w float64) State { return State{w * s.Firm, w * s.Market, w * s.Cross} }

// plus returns s + w t.
func (s State) plus(w float64, t State) State {
	return State{s.Firm + w*t.Firm, s.Market + w*t.Market, s.Cross + w*t.Cross}
}

func (s State) dot(t State) float64 { return s.Firm*t.Firm + s.Market*t.Market + s.Cross*t.Cross }

// Correlation is the forecast for the next day, within 0.9999 either way.
func (s State) Correlation() float64 {
	return min(max(s.Cross/math.Sqrt(s.Firm*s.Market), -mostCorrelation), mostCorrelation)
}

// DCC is the dynamic correlation of two standardised residuals z: Q' = (1 - A - B) Target + A z z' + B Q.
type DCC struct {
	A      float64 `json:"a"`
	B      float64 `json:"b"`
	Target State   `json:"target"` // the sample's mean of z z', and the first state
	// Quality has the log-likelihood that the correlation adds to that of independent normal residuals.
	Quality optim.Quality `json:"quality"`
}

func usable(firm, market float64) bool { return math.Abs(firm)+math.Abs(market) <= mostResidual }

// Step takes in a day on which both have a residual. Residuals that are not finite leave the state as it is.
func (m DCC) Step(s State, firm, market float64) State {
	if !usable(firm, market) {
		return s
	}
	return m.Target.scaled(1-m.A-m.B).plus(m.A, outer(firm, market)).plus(m.B, s)
}

// Fit estimates a DCC by normal quasi-likelihood from the standardised residuals of the days that both have, and
// returns the state after the last of them. A fit that does not converge is an error.
func Fit(firm, market []float64) (DCC, State, error) {
	data, err := newSample(firm, market)
	if err != nil {
		return DCC{}, State{}, err
	}
	best := data.search()
	if !best.Converged {
		return DCC{}, State{}, fmt.Errorf("the correlation's fit did not converge: %s", best.Reason)
	}
	if best.X[0] == 0 {
		best.X[1], best.AtBound[1] = 0, true // a constant correlation says nothing of B
	}
	m := DCC{Target: data.target, Quality: optim.Quality{
		LogLik: -best.F, N: len(firm), Params: 3, Converged: true, Bounds: best.ActiveBounds("a", "b"),
	}}
	m.A, m.B = coefficients(best.X)
	state := m.Target
	for day := range firm {
		state = m.Step(state, firm[day], market[day])
	}
	return m, state, nil
}

// sample holds each day's z z' and their mean.
type sample struct {
	days   []State
	target State
}

func newSample(firm, market []float64) (sample, error) {
	n := len(firm)
	switch {
	case n != len(market):
		return sample{}, fmt.Errorf("the firm has %d residuals and the benchmark %d", n, len(market))
	case n < leastDays:
		return sample{}, fmt.Errorf("too little data: %d days in common, and a correlation needs %d", n, leastDays)
	case slices.Min(firm) == slices.Max(firm) || slices.Min(market) == slices.Max(market):
		return sample{}, errors.New("a constant series has no correlation")
	}
	s := sample{days: make([]State, n)}
	for day := range n {
		if !usable(firm[day], market[day]) {
			return sample{}, fmt.Errorf("a residual of day %d is not a finite number", day+1)
		}
		s.days[day] = outer(firm[day], market[day])
		s.target = s.target.plus(1/float64(n), s.days[day])
	}
	return s, nil
}

// search starts from several lengths of memory, since the likelihood often has a peak at more than one.
func (s sample) search() (best optim.Result) {
	problem := optim.Problem{Func: s.objective, Lower: []float64{0, 0}, Upper: []float64{mostA, 1}}
	for _, start := range [][]float64{{0.02, 1}, {0.005, 0.985}, {0.04, 0.9}, {0.05, 0.3}} {
		if r := optim.Minimize(problem, start, optim.Settings{}); !best.Converged || r.Converged && r.F < best.F {
			best = r
		}
	}
	return best
}

// coefficients reads the search's parameters: A, and B as a share of what A leaves of the largest persistence.
func coefficients(x []float64) (a, b float64) { return x[0], x[1] * (mostPersistence - x[0]) }

// objective is the negative log-likelihood. It carries Q's derivatives in A and B along the recursion.
func (s sample) objective(x, grad []float64) (value float64) {
	a, b := coefficients(x)
	intercept := s.target.scaled(1 - a - b)
	q := s.target
	var qByA, qByB State
	var byA, byB float64
	product := 1.0 // of the last few days' 1 - rho², which share one logarithm
	for day, z := range s.days {
		perRoot := 1 / math.Sqrt(q.Firm*q.Market)
		rho := q.Cross * perRoot
		if math.Abs(rho) > mostCorrelation {
			rho = math.Copysign(mostCorrelation, rho)
		}
		rest, squares := 1-rho*rho, z.Firm+z.Market
		perRest := 1 / rest
		distance := (squares - 2*rho*z.Cross) * perRest
		value += (distance - squares) / 2
		if product *= rest; day%productRun == productRun-1 || day == len(s.days)-1 {
			value, product = value+math.Log(product)/2, 1
		}
		if math.Abs(rho) < mostCorrelation {
			byRho := (rho*(distance-1) - z.Cross) * perRest
			half := -rho / 2 * perRoot * perRoot
			rhoByQ := State{half * q.Market, half * q.Firm, perRoot}
			byA += byRho * rhoByQ.dot(qByA)
			byB += byRho * rhoByQ.dot(qByB)
		}
		qByA = z.plus(-1, s.target).plus(b, qByA)
		qByB = q.plus(-1, s.target).plus(b, qByB)
		q = intercept.plus(a, z).plus(b, q)
	}
	if grad != nil {
		grad[0], grad[1] = byA-x[1]*byB, (mostPersistence-a)*byB
	}
	return value
}
