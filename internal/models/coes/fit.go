package coes

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/models/copula/scoring"
	"tailwatch/internal/models/optim"
)

// Fit estimates a model from the paired uniforms of the system and an entity, oldest first. It also returns the state
// after the last day. Check the model's Converged before relying on it.
func Fit(uSystem, uEntity []float64, spec Spec) (Model, State, error) {
	candidates := forms
	if spec.Copula != Auto {
		f, err := findForm(cmp.Or(spec.Copula, Default))
		if err != nil {
			return Model{}, State{}, err
		}
		candidates = []*form{f}
	}
	models, err := fitForms(candidates, uSystem, uEntity, spec)
	if err != nil {
		return Model{}, State{}, err
	}
	state, err := models[0].Filter(uSystem, uEntity)
	return models[0], state, err
}

// FitAll fits all 19 models, whatever spec.Copula says, and lists them best first by spec.Criterion. Any that did
// not converge come last.
func FitAll(uSystem, uEntity []float64, spec Spec) ([]Model, error) {
	return fitForms(forms, uSystem, uEntity, spec)
}

func fitForms(candidates []*form, uSystem, uEntity []float64, spec Spec) ([]Model, error) {
	if err := spec.Check(); err != nil {
		return nil, err
	}
	w, err := newWindow(uSystem, uEntity)
	if err != nil {
		return nil, err
	}
	models := make([]Model, len(candidates))
	for i, f := range candidates {
		if models[i], err = f.fit(w, spec.Lag); err != nil {
			return nil, err
		}
	}
	slices.SortStableFunc(models, func(a, b Model) int { return spec.Criterion.Compare(a.Quality, b.Quality) })
	return models, nil
}

// fit frees the model in stages, each of which starts from the one before and contains it.
func (f *form) fit(w *window, lag bool) (Model, error) {
	l := newLikelihood(f, w)
	var start []float64
	for _, s := range f.slots {
		start = append(start, s.inverse(s.guess(w.sample.Tau())))
	}
	result := l.maximize(start)
	if f.dynamic {
		result = l.drive(result)
	}
	if f.dynamic && lag {
		result = l.maximize(l.nextStage(result.X))
	}
	if math.IsNaN(result.LogLik) || math.IsInf(result.LogLik, 0) {
		return Model{}, fmt.Errorf("the %s model has no finite likelihood on these data", f.name)
	}
	return l.model(result), nil
}

// drive takes a static fit to the driven stage.
func (l *likelihood) drive(static scoring.Result) scoring.Result {
	// On a limit, the clamp would put a kink under every day at once.
	inside := make([]float64, len(l.slots))
	for i, s := range l.slots {
		l.first[i], _ = s.apply(static.X[i])
		inside[i] = s.inverse(min(max(l.first[i], s.interior[0]), s.interior[1]))
	}
	l.anchor = l.first
	nested, start := l.widen(static.X), l.nextStage(inside)
	if l.t != nil {
		l.setNu(l.first[1])
	}
	l.standardise()
	result := l.maximize(start)
	if result.LogLik < static.LogLik {
		result.X, result.LogLik = nested, static.LogLik
	}
	return result
}

// widen returns the coordinates that give the same model at the next stage.
func (l *likelihood) widen(x []float64) (wider []float64) {
	for _, s := range l.slots {
		wider, x = append(wider, x[:l.width(s)]...), x[l.width(s):]
		if l.moves(s) {
			wider = append(wider, 0)
		}
	}
	return wider
}

func (l *likelihood) nextStage(x []float64) []float64 {
	x = l.widen(x)
	l.stage++
	return x
}

// ranges returns the box of the coordinates. A moving parameter's centre may lie beyond its upper limit, with the
// clamp holding it on most days, and one standard deviation of the driver may take it across its whole range.
func (l *likelihood) ranges() (ranges []scoring.Range) {
	for _, s := range l.slots {
		lo, hi := s.inverse(s.lo), s.inverse(s.hi)
		all := []scoring.Range{
			{Lower: lo, Upper: hi, MaxStep: s.maxStep},
			{Lower: lo - hi, Upper: hi - lo, MaxStep: s.maxStep / 2},
			{Lower: -s.maxLag, Upper: s.maxLag, MaxStep: s.maxLag / 2},
		}
		if l.width(s) > 1 {
			all[0].Lower, all[0].Upper = min(2*lo, 0), 2*hi
		}
		ranges = append(ranges, all[:l.width(s)]...)
	}
	return ranges
}

func (l *likelihood) maximize(start []float64) scoring.Result {
	return scoring.Maximize(scoring.Problem{Evaluate: l.evaluate, Ranges: l.ranges(), Tolerance: 1e-9}, start)
}

// model turns the search's coordinates into the published coefficients.
func (l *likelihood) model(result scoring.Result) Model {
	m := Model{
		Name: l.name, Lag: l.stage == lagged,
		Quality: optim.Quality{LogLik: result.LogLik, N: len(l.mean), Params: len(result.X), Converged: result.Converged},
	}
	tracks, ranges := l.startTracks(result.X), l.ranges()
	for i, s := range l.slots {
		k := tracks[i]
		p := Parameter{Name: s.name, Value: k.value}
		if k.width > 1 {
			b := k.b / l.spread
			p.Recursion = &Recursion{Omega: k.c - b*l.centre - k.a*k.anchor, A: k.a, B: b}
		}
		for j, name := range l.coordinateNames(s) {
			if x, r := result.X[k.at+j], ranges[k.at+j]; x == r.Lower || x == r.Upper {
				m.Bounds = append(m.Bounds, name)
			}
		}
		if k.width > 1 && l.mostlyClamped(k) {
			m.Bounds = append(m.Bounds, s.name)
		}
		m.Parameters = append(m.Parameters, p)
	}
	return m
}

// coordinateNames returns the coefficients that correspond to a parameter's coordinates.
func (l *likelihood) coordinateNames(s *slot) []string {
	if l.width(s) == 1 {
		return []string{s.name}
	}
	return []string{s.name + "_omega", s.name + "_b", s.name + "_a"}[:l.width(s)]
}

// mostlyClamped reports whether a moving parameter spends more than half the days on its limits.
func (l *likelihood) mostlyClamped(k track) bool {
	clamped := 0
	for _, mean := range l.mean[1:] {
		k.advance((mean-l.centre)/l.spread, 0)
		if min(k.value-k.link.lo, k.link.hi-k.value) < 1e-9 {
			clamped++
		}
	}
	return 2*clamped > len(l.mean)
}
