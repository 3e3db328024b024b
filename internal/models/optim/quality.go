package optim

import "math"

// Quality says how far a fit can be trusted.
type Quality struct {
	LogLik    float64  `json:"log_lik"`
	N         int      `json:"n"`      // observations
	Params    int      `json:"params"` // estimated parameters
	Converged bool     `json:"converged"`
	Bounds    []string `json:"bounds,omitempty"` // the parameters that ended on a bound
}

// AIC is Akaike's criterion, 2 Params - 2 LogLik. Lower is better.
func (q Quality) AIC() float64 { return 2*float64(q.Params) - 2*q.LogLik }

// BIC is Schwarz's criterion, Params ln N - 2 LogLik. Lower is better.
func (q Quality) BIC() float64 { return float64(q.Params)*math.Log(float64(max(q.N, 1))) - 2*q.LogLik }

// ActiveBounds picks, from the names of all parameters in order, those that ended on a bound.
func (r Result) ActiveBounds(names ...string) []string {
	var active []string
	for i, name := range names {
		if i < len(r.AtBound) && r.AtBound[i] {
			active = append(active, name)
		}
	}
	return active
}
