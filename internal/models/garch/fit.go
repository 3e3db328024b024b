package garch

import (
	"errors"
	"fmt"
	"math"

	"tailwatch/internal/models/optim"
)

// MinReturns is the shortest sample that Fit accepts.
const MinReturns = 100

// minMoves is how many returns must differ from the one before.
const minMoves = 20

// gedRounding is in standard deviations. See twoPieceGED.
const gedRounding = 1e-3

// Fit estimates a model by maximum likelihood. The result does not depend on the unit of the returns, which must be
// finite and in order of time. Check Quality.Converged before using it.
func Fit(returns []float64, o Options) (Model, error) {
	l, err := prepare(returns, o)
	if err != nil {
		return Model{}, err
	}
	s := newSearch(l)
	return s.model(s.maximise())
}

// prepare checks a sample and divides it by its mean absolute value, which one crash sways less than it does the
// standard deviation.
func prepare(returns []float64, o Options) (*likelihood, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	if len(returns) < MinReturns {
		return nil, fmt.Errorf("too little data: %d returns, and a volatility model needs at least %d", len(returns), MinReturns)
	}
	var scale float64
	moves := 0
	for t, r := range returns {
		if math.IsNaN(r) || math.IsInf(r, 0) {
			return nil, fmt.Errorf("return %d of %d is not a finite number", t+1, len(returns))
		}
		scale += math.Abs(r)
		// Steady growth gives returns that differ by rounding only.
		if t > 0 && math.Abs(r-returns[t-1]) > 1e-9*math.Abs(r) {
			moves++
		}
	}
	scale /= float64(len(returns))
	switch {
	case moves == 0:
		return nil, errors.New("the series is constant, so it has no volatility to estimate")
	case moves < minMoves:
		return nil, fmt.Errorf("the series is nearly constant: %d of its %d returns differ from the one before, and a fit needs %d",
			moves, len(returns), minMoves)
	case scale < 1e-100 || scale > 1e100:
		return nil, fmt.Errorf("returns of about %.0e are too far from 1 to compute with; change their unit", scale)
	}
	l := newLikelihood(returns, scale, o)
	l.rounding = gedRounding
	return l, nil
}

func (s *search) model(r optim.Result) (Model, error) {
	p := s.solution(r)
	logLik := s.exact(p)
	if math.IsNaN(logLik) || math.IsInf(logLik, 0) {
		return Model{}, fmt.Errorf("the volatility model could not be fitted: %s", r.Reason)
	}
	return Model{
		Options:       s.Options,
		Params:        s.params(p),
		FirstVariance: s.h[0] * s.scale * s.scale,
		Quality: optim.Quality{
			LogLik: logLik, N: len(s.e), Params: len(s.free), Converged: r.Converged, Bounds: s.activeBounds(r),
		},
	}, nil
}

// dynamics is a starting guess at the variance equation.
type dynamics struct{ shock, persistence float64 }

// guesses run from the usual daily returns through very long to very short memory.
var guesses = [...]dynamics{{0.08, 0.98}, {0.02, 0.997}, {0.2, 0.7}}

func (s *search) start(d dynamics) vector {
	p := s.leastSquaresMean()
	persistence := d.persistence * min(s.MaxPersistence, 1)
	p[iOmega] = 2 * (1 - persistence) // a daily variance is about twice the squared mean absolute return
	p[iAlpha], p[iBeta] = d.shock, persistence-d.shock
	if s.Vol == VolGJR {
		p[iAlpha], p[iGamma] = d.shock/2, d.shock
	}
	p[iNu] = 6
	if s.Dist.generalisedError() {
		p[iNu] = 1.3
	}
	return p
}

// maximise climbs from the usual guess, and from others where the likelihood is known to have rival peaks.
func (s *search) maximise() optim.Result {
	best := s.climb(s.start(guesses[0]))
	if !s.clearPeak(best) {
		for _, guess := range guesses[1:] {
			best = better(best, s.climb(s.start(guess)))
		}
	}
	if s.Mean == MeanARMA11 {
		// Along ar1 = -ma1 the two terms cancel, and peaks lie on either side of that ridge.
		found := s.solution(best)
		for _, root := range [...]float64{-0.9, -0.5, 0.5, 0.9} {
			p := s.start(guesses[0])
			copy(p[iOmega:], found[iOmega:])
			p[iMu], p[iAR1], p[iMA1] = found[iMu]/(1-found[iAR1])*(1-root), root, -root
			best = better(best, s.climb(p))
		}
	}
	return best
}

// clearGain is the gain in log-likelihood over a constant variance above which one climb is enough.
const clearGain = 100

// clearPeak reports whether volatility clusters so strongly that other starts are not worth their time.
func (s *search) clearPeak(r optim.Result) bool {
	flat := s.solution(r)
	flat[iAlpha], flat[iGamma], flat[iBeta] = 0, 0, 0
	gain := math.Inf(1)
	for _, flat[iOmega] = range [...]float64{1.5, 2, 3} {
		gain = min(gain, -r.F-s.eval(&flat, nil))
	}
	return r.Converged && gain > clearGain
}

// better prefers a converged result, then the higher likelihood. A tie within rounding goes to the first, so that
// the choice is stable.
func better(a, b optim.Result) optim.Result {
	if b.Converged && !a.Converged || b.Converged == a.Converged && b.F < a.F-1e-6 {
		return b
	}
	return a
}
