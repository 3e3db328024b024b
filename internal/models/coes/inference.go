package coes

import (
	"errors"
	"math"
	"slices"

	"tailwatch/internal/models/copula/scoring"
	"tailwatch/internal/models/optim"
)

// Estimate is a coefficient with its standard error. One that rests on a bound has none.
type Estimate struct {
	Named
	StandardError *float64 `json:"standard_error,omitempty"`
}

// StandardErrors returns Coefficients with standard errors from the observed information, given the uniforms that
// the model was fitted to. They take as known the margins and any coefficient that rests on a bound.
func (m Model) StandardErrors(uSystem, uEntity []float64) ([]Estimate, error) {
	f, err := m.form()
	if err != nil {
		return nil, err
	}
	if !m.Converged {
		return nil, errors.New("no standard errors: the fit did not converge")
	}
	w, err := newWindow(uSystem, uEntity)
	if err != nil {
		return nil, err
	}
	l, coordinates := m.likelihood(f, w)
	problem := optim.Problem{Func: l.negative}
	var x []float64
	for _, c := range coordinates {
		x = append(x, c.x)
		problem.Lower, problem.Upper = append(problem.Lower, c.lower), append(problem.Upper, c.upper)
	}
	errs, err := optim.StandardErrors(problem, x)
	if err != nil {
		return nil, err
	}
	var estimates []Estimate
	for _, coefficient := range m.Coefficients() {
		i := slices.IndexFunc(coordinates, func(c coordinate) bool { return c.name == coefficient.Name })
		estimate := Estimate{Named: coefficient}
		if c := coordinates[i]; c.lower < c.upper {
			estimate.StandardError = new(errs[i] * c.slope)
		}
		estimates = append(estimates, estimate)
	}
	return estimates, nil
}

// coordinate places one published coefficient in the likelihood.
type coordinate struct {
	name         string
	x            float64
	slope        float64 // of the coefficient by x
	lower, upper float64 // both x, if a bound holds the coefficient
}

// likelihood returns the model's likelihood without shifts, so that omega, b and a are its coordinates.
func (m Model) likelihood(f *form, w *window) (*likelihood, []coordinate) {
	l := newLikelihood(f, w)
	l.first = m.Start().Values
	if f.dynamic {
		l.stage = driven
		if m.Lag {
			l.stage = lagged
		}
	}
	var coordinates []coordinate
	for i, p := range m.Parameters {
		s := f.slots[i]
		own := []coordinate{{x: s.inverse(p.Value), lower: s.inverse(s.lo), upper: s.inverse(s.hi)}}
		_, own[0].slope = s.curve(own[0].x)
		if r := p.Recursion; r != nil {
			own = own[:0]
			for _, x := range []float64{r.Omega, r.B, r.A}[:l.width(s)] {
				own = append(own, coordinate{x: x, slope: 1, lower: math.Inf(-1), upper: math.Inf(1)})
			}
		}
		for j, name := range l.coordinateNames(s) {
			c := own[j]
			c.name = name
			if slices.Contains(m.Bounds, name) || slices.Contains(m.Bounds, s.name) {
				c.lower, c.upper = c.x, c.x
			}
			coordinates = append(coordinates, c)
		}
	}
	return l, coordinates
}

// negative is the likelihood as an objective to minimise.
func (l *likelihood) negative(x, grad []float64) float64 {
	var sum scoring.Sum
	l.evaluate(x, &sum)
	for i := range grad {
		grad[i] = -sum.Gradient[i]
	}
	return -sum.LogLik
}
