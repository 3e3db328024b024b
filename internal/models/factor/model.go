// Package factor is the one-factor copula with score-driven (GAS) loadings. Firm i's uniform is the rank of
//
//	X_i = λ_i Z + eps_i,    ln λ_i' = ω_i + β ln λ_i + α s_i,
//
// where Z is Hansen's skew t, eps_i is Student's t, both of variance 1, and s_i is the derivative of the day's log
// copula density by ln λ_i. Throughout the package a uniform of NaN marks a firm that is absent that day.
package factor

import (
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/optim"
	"tailwatch/internal/models/vec"
)

// The bounds of the parameters.
const (
	minNu, maxNu = 2.1, 100.0
	maxSkew      = 0.9
	maxAlpha     = 0.5
	maxBeta      = 0.999
)

// Model is a fitted copula. With static loadings Alpha and Beta are zero and the intercepts are the log loadings.
type Model struct {
	Alpha      float64   `json:"alpha"`
	Beta       float64   `json:"beta"`
	NuZ        float64   `json:"nu_z"`
	NuEps      float64   `json:"nu_eps"`
	Skew       float64   `json:"skew"`
	Firms      []string  `json:"firms"`
	Intercepts []float64 `json:"intercepts"` // ω, in the order of Firms
	// Pooled names the firms with too few days for an intercept of their own. They have the mean of the others'.
	Pooled        []string `json:"pooled,omitempty"`
	optim.Quality `json:"quality"`
}

// Check reports a model that no fit could have given, such as a damaged stored one.
func (m Model) Check() error {
	const slack = 1e-9 // for the rounding of an estimate on its bound
	for _, p := range [...]struct {
		name             string
		value, low, high float64
	}{
		{"alpha", m.Alpha, 0, maxAlpha}, {"beta", m.Beta, 0, maxBeta}, {"nu_z", m.NuZ, minNu, maxNu},
		{"nu_eps", m.NuEps, minNu, maxNu}, {"skew", m.Skew, -maxSkew, maxSkew},
	} {
		if !(p.value >= p.low-slack && p.value <= p.high+slack) {
			return fmt.Errorf("the factor copula's %s is %g: it must lie between %g and %g", p.name, p.value, p.low, p.high)
		}
	}
	if len(m.Firms) != len(m.Intercepts) {
		return fmt.Errorf("the factor copula has %d firms but %d intercepts", len(m.Firms), len(m.Intercepts))
	}
	for i, intercept := range m.Intercepts {
		if math.IsNaN(intercept) || math.IsInf(intercept, 0) {
			return fmt.Errorf("the factor copula's intercept for %s is %g", m.Firms[i], intercept)
		}
	}
	return nil
}

// LongRun returns the log loadings ω/(1-β) to which the firms revert. A filter starts from them.
func (m Model) LongRun() []float64 {
	levels := make([]float64, len(m.Intercepts))
	for i, intercept := range m.Intercepts {
		levels[i] = bounded(intercept / (1 - m.Beta))
	}
	return levels
}

// advance takes the log loadings one day on.
func (m *Model) advance(logLoadings, scores []float64) {
	for i, score := range scores {
		logLoadings[i] = bounded(m.Intercepts[i] + m.Beta*logLoadings[i] + m.Alpha*score)
	}
}

func bounded(logLoading float64) float64 {
	switch {
	case logLoading < MinLogLoading:
		return MinLogLoading
	case logLoading > MaxLogLoading:
		return MaxLogLoading
	}
	return logLoading
}

// Copula is a Model with its tables, which take tens of milliseconds to build: keep it from one day to the next.
// It never changes, and is safe for concurrent use.
type Copula struct {
	model Model
	table *table
}

// New builds the tables of a model.
func New(model Model) (*Copula, error) {
	if err := model.Check(); err != nil {
		return nil, err
	}
	model.Firms, model.Intercepts = slices.Clone(model.Firms), slices.Clone(model.Intercepts)
	c := &Copula{model: model, table: newTable(&model, fine)}
	c.table.fill()
	return c, nil
}

// Model returns the parameters. The caller must not change its slices.
func (c *Copula) Model() Model { return c.model }

// Update takes the log loadings that held for a day and that day's uniforms, both in the order of the model's firms.
// It returns the next day's log loadings and the day's log copula density. An absent firm's loading drifts towards
// its long-run level.
func (c *Copula) Update(logLoadings, uniforms []float64) (next []float64, logDensity float64, err error) {
	firms := c.model.Firms
	if len(logLoadings) != len(firms) {
		return nil, 0, fmt.Errorf("%d loadings for the factor copula's %d firms", len(logLoadings), len(firms))
	}
	logits, err := toLogits(uniforms, firms)
	if err != nil {
		return nil, 0, err
	}
	for i, logLoading := range logLoadings {
		if err := CheckLogLoading(logLoading); err != nil {
			return nil, 0, fmt.Errorf("%s: %w", firms[i], err)
		}
	}
	next, scores := slices.Clone(logLoadings), make([]float64, len(firms))
	d := day{table: c.table, terms: make([]term, 0, len(firms))}
	logDensity = d.evaluate(logits, next, scores)
	c.model.advance(next, scores)
	return next, logDensity, nil
}

// CheckLogLoading reports a log loading that is out of bounds.
func CheckLogLoading(logLoading float64) error {
	if !(logLoading >= MinLogLoading && logLoading <= MaxLogLoading) {
		return fmt.Errorf("the log loading is %g: it must lie between %g and %g", logLoading, MinLogLoading, MaxLogLoading)
	}
	return nil
}

// toLogits checks and clips one day's uniforms.
func toLogits(uniforms []float64, firms []string) ([]float64, error) {
	if len(uniforms) != len(firms) {
		return nil, fmt.Errorf("%d uniforms for %d firms", len(uniforms), len(firms))
	}
	logits := make([]float64, len(uniforms))
	for i, u := range uniforms {
		if u < 0 || u > 1 {
			return nil, fmt.Errorf("%s has the uniform %g: it must lie between 0 and 1", firms[i], u)
		}
		logits[i] = min(max(math.Log(u/(1-u)), -maxLogit), maxLogit)
	}
	return logits, nil
}

func fromLogit(logit float64) float64 { return 1 / (1 + math.Exp(-logit)) }

// Uniform returns the uniform, clipped to [1e-6, 1 - 1e-6], of a firm whose λZ + eps came out as x.
func (c *Copula) Uniform(x, logLoading float64) float64 {
	return fromLogit(c.table.logit(x, logLoading))
}

// Uniforms replaces each x by its Uniform. It is quickest when neighbours lie close together.
func (c *Copula) Uniforms(x []float64, logLoading float64) {
	c.table.logits(x, logLoading)
	FromLogits(x)
}

// FromLogits replaces each ln(u/(1-u)) by its u.
func FromLogits(x []float64) {
	for i := range x {
		x[i] = -x[i]
	}
	vec.Exp(x)
	for i, odds := range x {
		x[i] = 1 / (1 + odds)
	}
}

// Walker simulates some of a copula's firms day by day, with loadings that move. It is not safe for concurrent use.
type Walker struct {
	model  Model
	day    day
	scores []float64
}

// Walker returns a Walker for the named firms, in that order. The model's other firms count as absent.
func (c *Copula) Walker(firms []string) (*Walker, error) {
	w := &Walker{
		model:  Model{Alpha: c.model.Alpha, Beta: c.model.Beta},
		day:    day{table: c.table},
		scores: make([]float64, len(firms)),
	}
	for _, name := range firms {
		at := slices.Index(c.model.Firms, name)
		if at < 0 {
			return nil, fmt.Errorf("%s is not in the factor copula", name)
		}
		w.model.Intercepts = append(w.model.Intercepts, c.model.Intercepts[at])
	}
	return w, nil
}

// Step plays one day from finite draws of the factor and of each firm's own shock. It fills logits with each
// uniform's ln(u/(1-u)), and moves logLoadings, which must be within bounds, as Update would on seeing them.
func (w *Walker) Step(logLoadings []float64, z float64, eps, logits []float64) {
	for i := range logits {
		logits[i] = w.day.logit(math.Exp(logLoadings[i])*z+eps[i], logLoadings[i])
	}
	w.day.evaluate(logits, logLoadings, w.scores)
	w.model.advance(logLoadings, w.scores)
}
