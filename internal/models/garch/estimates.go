package garch

import (
	"slices"

	"tailwatch/internal/models/optim"
)

// Estimate is one named coefficient of a fit.
type Estimate struct {
	Name  string  `json:"name"` // mu, ar1, ma1, omega, alpha, gamma, beta, nu, lambda or xi
	Value float64 `json:"value"`
	// StdErr is nil where it is unknown.
	StdErr *float64 `json:"std_err,omitempty"`
}

// Estimates lists the coefficients that the model has, without standard errors.
func (m Model) Estimates() []Estimate {
	p := m.Params
	values := vector{p.Mu, p.AR1, p.MA1, p.Omega, p.Alpha, p.Gamma, p.Beta, p.Nu, p.Lambda}
	if m.Options.Dist == DistSkewGED {
		values[iLambda] = p.Xi
	}
	var estimates []Estimate
	for _, i := range m.Options.free() {
		estimates = append(estimates, Estimate{Name: m.Options.name(i), Value: values[i]})
	}
	return estimates
}

// curvatureRounding rounds off the GED's peak for standard errors. Near nu = 1 the exact curvature in the mean comes
// from the few residuals nearest zero; this spreads it over a few percent of the sample.
const curvatureRounding = 0.03

// StandardErrors returns Estimates with standard errors from the observed information, given the returns that the
// model was fitted to. A coefficient that rests on its own bound is held fixed and gets none. If there is an error,
// the estimates still come back, all without standard errors.
func (m Model) StandardErrors(returns []float64) ([]Estimate, error) {
	estimates := m.Estimates()
	l, err := prepare(returns, m.Options)
	if err != nil {
		return estimates, err
	}
	l.rounding = curvatureRounding
	at := l.vector(m.Params)
	// The Hessian is taken over steps from the estimate, in units that suit each coefficient.
	unit := vector{10, 1, 1, 10 * at[iOmega], 1, 1, 1, at[iNu], 1}
	free := slices.DeleteFunc(l.free(), func(i int) bool { return slices.Contains(m.Quality.Bounds, l.name(i)) })
	errs, err := optim.StandardErrors(optim.Problem{Func: func(steps, grad []float64) float64 {
		p := at
		for k, i := range free {
			p[i] += steps[k] * unit[i]
		}
		var g vector
		logLik := l.eval(&p, &g)
		for k := range grad {
			grad[k] = -g[free[k]] * unit[free[k]]
		}
		return -logLik
	}}, make([]float64, len(free)))
	if err != nil {
		return estimates, err
	}
	unit[iMu] *= l.scale
	unit[iOmega] *= l.scale * l.scale
	if l.Dist == DistSkewGED {
		unit[iLambda] = m.Params.Xi / (1 - at[iLambda]*at[iLambda]) // d xi / d lambda
	}
	for position, i := range l.free() {
		if k := slices.Index(free, i); k >= 0 {
			estimates[position].StdErr = new(errs[k] * unit[i])
		}
	}
	return estimates, nil
}
