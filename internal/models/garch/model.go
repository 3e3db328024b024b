package garch

import (
	"math"
	"math/rand/v2"

	"tailwatch/internal/models/dist"
	"tailwatch/internal/models/optim"
)

// Params are a model's coefficients. Those that the model lacks are zero.
type Params struct {
	Mu     float64 `json:"mu,omitempty"` // the intercept, which under a lagged mean is not the mean
	AR1    float64 `json:"ar1,omitempty"`
	MA1    float64 `json:"ma1,omitempty"`
	Omega  float64 `json:"omega"`
	Alpha  float64 `json:"alpha"`
	Gamma  float64 `json:"gamma,omitempty"`
	Beta   float64 `json:"beta"`
	Nu     float64 `json:"nu,omitempty"`
	Lambda float64 `json:"lambda,omitempty"` // the skew of DistSkewT
	Xi     float64 `json:"xi,omitempty"`     // the skew of DistSkewGED
}

// Persistence returns alpha + gamma/2 + beta: the share of an excess of variance that is left a day later, under a
// symmetric law.
func (p Params) Persistence() float64 { return p.Alpha + p.Gamma/2 + p.Beta }

// State is the forecast for the next day, which is all that the filter has to remember.
type State struct {
	Mean     float64 `json:"mean"`
	Variance float64 `json:"variance"`
}

// Sigma returns the forecast standard deviation.
func (s State) Sigma() float64 { return math.Sqrt(s.Variance) }

// Residual standardises the return of the day that s forecasts.
func (s State) Residual(r float64) float64 { return (r - s.Mean) / s.Sigma() }

// Update takes in the return of the day that s forecasts, and gives the forecast for the day after. A return that is
// not finite, or whose square is not, leaves the state as it is.
func (p Params) Update(s State, r float64) State {
	e := r - s.Mean
	down := (e - math.Abs(e)) / 2 // min(e, 0), without a branch that would be mispredicted on half of all days
	next := State{
		Mean:     p.Mu + p.AR1*r + p.MA1*e,
		Variance: p.Omega + p.Alpha*e*e + p.Gamma*down*down + p.Beta*s.Variance,
	}
	if !(next.Variance <= math.MaxFloat64) {
		return s
	}
	return next
}

// Model is a fitted model. It can be stored as JSON.
type Model struct {
	Options Options `json:"options"`
	Params  Params  `json:"params"`
	// FirstVariance is what the start-up rule gave on the fitted sample.
	FirstVariance float64       `json:"first_variance"`
	Quality       optim.Quality `json:"quality"`
}

// Law is a standardised law that also knows its expected shortfall.
type Law interface {
	dist.Law
	// Shortfall returns -E[X | X <= Quantile(p)].
	Shortfall(p float64) float64
}

// Law builds the fitted law of the standardised residuals.
func (m Model) Law() Law {
	switch p := m.Params; m.Options.Dist {
	case DistT:
		return dist.NewStudentT(p.Nu)
	case DistSkewT:
		return dist.NewSkewT(p.Nu, p.Lambda)
	case DistGED:
		return dist.NewGED(p.Nu)
	case DistSkewGED:
		return dist.NewSkewGED(p.Nu, p.Xi)
	default:
		return dist.Normal{}
	}
}

// Path is a filtered sample. Element t of Means and Sigmas is the forecast for return t, made the day before.
type Path struct {
	Means, Sigmas []float64
	Residuals     []float64 // standardised
	State         State     // the forecast for the day after the sample
}

// Filter runs the model over finite returns, starting from FirstVariance. Under a lagged mean the first return has no
// predecessor, and its residual is zero. Filtering one more return equals calling Update on the final State.
func (m Model) Filter(returns []float64) Path {
	n := len(returns)
	path := Path{Means: make([]float64, n), Sigmas: make([]float64, n), Residuals: make([]float64, n)}
	state := State{Mean: m.Params.Mu, Variance: m.FirstVariance}
	lagged := m.Options.Mean.lagged()
	if lagged && n > 0 {
		state.Mean = returns[0]
	}
	for t, r := range returns {
		path.Means[t], path.Sigmas[t], path.Residuals[t] = state.Mean, state.Sigma(), state.Residual(r)
		state = m.Params.Update(state, r)
		if t == 0 && lagged && m.Options.StartUp == StartUpBackcast {
			state.Variance = m.FirstVariance
		}
	}
	path.State = state
	return path
}

// Simulate draws the returns of the given number of days that follow a state.
func (m Model) Simulate(state State, days int, random *rand.Rand) []float64 {
	law := m.Law()
	returns := make([]float64, days)
	for t := range returns {
		returns[t] = state.Mean + state.Sigma()*law.Quantile(max(random.Float64(), 0x1p-54))
		state = m.Params.Update(state, returns[t])
	}
	return returns
}
