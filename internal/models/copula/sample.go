package copula

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"sync"
)

// minPairs is the smallest sample that can be fitted.
const minPairs = 10

// Sample is a set of observed pairs, with the logarithms and quantiles that all families share.
// It is safe for concurrent use.
type Sample struct {
	margins, reflected [2][]margin
	tau                func() float64
	normalScores       func() *[2][]float64
}

// NewSample prepares pairs of values in [0, 1], which it copies and clips.
func NewSample(u, v []float64) (*Sample, error) {
	if len(u) != len(v) {
		return nil, fmt.Errorf("the two series have %d and %d values: they must be paired", len(u), len(v))
	}
	if len(u) < minPairs {
		return nil, fmt.Errorf("too little data: %d pairs, and a copula needs at least %d", len(u), minPairs)
	}
	s := &Sample{}
	var values [2][]float64
	for side, series := range [2][]float64{u, v} {
		values[side] = make([]float64, len(u))
		s.margins[side], s.reflected[side] = make([]margin, len(u)), make([]margin, len(u))
		for i, x := range series {
			if !(x >= 0 && x <= 1) {
				return nil, fmt.Errorf("value %d of series %d is %v, not a probability", i+1, side+1, x)
			}
			m := newMargin(clipped(x))
			values[side][i], s.margins[side][i] = m.p, m
			s.reflected[side][i] = margin{prob: m.flip(true), x: -m.lnQ, logX: math.Log(-m.lnQ), lnQ: -m.x}
		}
		if slices.Min(values[side]) == slices.Max(values[side]) {
			return nil, errors.New("a constant series has no copula")
		}
	}
	s.tau = sync.OnceValue(func() float64 { return KendallTau(values[0], values[1]) })
	s.normalScores = sync.OnceValue(func() *[2][]float64 {
		var scores [2][]float64
		for side, margins := range s.margins {
			scores[side] = make([]float64, len(margins))
			for i := range margins {
				scores[side][i] = normalScore(margins[i].prob)
			}
		}
		return &scores
	})
	return s, nil
}

// Len returns the number of pairs.
func (s *Sample) Len() int { return len(s.margins[0]) }

// Tau returns the sample's Kendall's tau.
func (s *Sample) Tau() float64 { return s.tau() }

// rotated returns the coordinates as the kernel of a rotated family sees them.
func (s *Sample) rotated(rotation int) (u, v []margin) {
	u, v = s.margins[0], s.margins[1]
	flipU, flipV := flips(rotation)
	if flipU {
		u = s.reflected[0]
	}
	if flipV {
		v = s.reflected[1]
	}
	return u, v
}

// Scorer scores observation i under parameters that may differ from one call to the next. They must be valid.
type Scorer func(i int, first, second float64) Score

// Scorer serves models whose parameters move in time. It knows the normal, Clayton, Gumbel and SJC families, and
// returns nil for the others. For the t family, see TScores.
func (s *Sample) Scorer(name Family, rotation int) Scorer {
	u, v := s.rotated(rotation)
	switch name {
	case Normal:
		z := s.normalScores()
		return func(i int, rho, _ float64) Score { return normal{newCorrelation(rho)}.scoreAt(z[0][i], z[1][i]) }
	case Clayton:
		return func(i int, theta, _ float64) Score { return newClayton(theta).score(&u[i], &v[i]) }
	case Gumbel:
		return func(i int, theta, _ float64) Score { return gumbel{theta}.score(&u[i], &v[i]) }
	case SJC:
		return func(i int, upper, lower float64) Score { return newSJC(upper, lower).score(&u[i], &v[i]) }
	}
	return nil
}

// RunScorer scores up to MaxRun observations, starting at from, each under parameters of its own.
type RunScorer func(from int, first, second []float64, scores []Score)

// RunScorer is Scorer for runs of observations, which for the Gumbel and Clayton families is several times as fast.
func (s *Sample) RunScorer(name Family, rotation int) RunScorer {
	if name == Gumbel || name == Clayton {
		scoreRun := scoreGumbels
		if name == Clayton {
			scoreRun = scoreClaytons
		}
		u, v := s.rotated(rotation)
		return func(from int, thetas, _ []float64, scores []Score) {
			scoreRun(thetas[:len(scores)], u[from:], v[from:], scores)
		}
	}
	score := s.Scorer(name, rotation)
	if score == nil {
		return nil
	}
	return func(from int, first, second []float64, scores []Score) {
		for i := range scores {
			scores[i] = score(from+i, first[i], second[i])
		}
	}
}
