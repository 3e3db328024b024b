// Package scoring maximises a log-likelihood whose terms each supply their own gradient.
//
// The outer products of those gradients estimate the curvature at no further cost (Berndt, Hall, Hall and Hausman),
// so the very first step has the right length in every direction. Secant updates then correct the estimate, which is
// biased when the model is misspecified. A general quasi-Newton search has to learn all this from its steps.
package scoring

import "math"

// MaxParams is the largest number of parameters.
const MaxParams = 9

// Vector holds one number for each parameter.
type Vector [MaxParams]float64

// Matrix is symmetric, with a row for each parameter.
type Matrix [MaxParams]Vector

// Sum accumulates the terms of a log-likelihood.
type Sum struct {
	LogLik   float64
	Gradient Vector
	Outer    Matrix // the summed outer products of the terms' gradients; only the lower triangle is read
}

// Add includes one observation's log density and its gradient.
func (s *Sum) Add(logDensity float64, gradient []float64) {
	s.LogLik += logDensity
	for i, g := range gradient {
		s.Gradient[i] += g
		row := s.Outer[i][:i+1]
		for j, h := range gradient[:i+1] {
			row[j] += g * h
		}
	}
}

// Range confines one parameter.
type Range struct {
	Lower, Upper float64
	MaxStep      float64 // the furthest it moves in one iteration
}

// Problem is a log-likelihood over a box.
type Problem struct {
	Evaluate func(x []float64, sum *Sum) // adds every term to an empty sum
	Ranges   []Range
	// Tolerance is the gain in log-likelihood that is not worth another step.
	Tolerance float64
}

// Result is the best point found.
type Result struct {
	X         []float64
	LogLik    float64
	Converged bool
}

const (
	maxIterations = 400
	maxHalvings   = 14
	// After a step that gains more than this, the curvature learnt so far belongs to another place.
	restartGain = 0.5
	// A maximum on a kink, where a clamp sets in for some observation, keeps a gradient. There the search has converged
	// if no parameter, nudged either way by this share of its largest step, gains more than kinkGain.
	nudge    = 1e-3
	kinkGain = 1e-4
	// The same test ends a search that creeps along a kink for this many iterations.
	reviewEvery = 20
)

type search struct {
	Problem
	n         int
	x         Vector
	at        Sum
	curvature Matrix
	trial     Vector
	atTrial   Sum
}

// Maximize climbs from start to a local maximum. It never evaluates outside the box, and backs off from NaN and Inf.
func Maximize(p Problem, start []float64) Result {
	s := &search{Problem: p, n: len(start)}
	for i, r := range p.Ranges {
		s.x[i] = min(max(start[i], r.Lower), r.Upper)
	}
	converged := s.evaluate(&s.x, &s.at) && s.climb()
	return Result{X: append([]float64(nil), s.x[:s.n]...), LogLik: s.at.LogLik, Converged: converged}
}

// evaluate reports whether the likelihood and its gradient are finite at x.
func (s *search) evaluate(x *Vector, sum *Sum) bool {
	*sum = Sum{}
	s.Evaluate(x[:s.n], sum)
	total := sum.LogLik
	for i := range s.n {
		total += sum.Outer[i][i]
		for j := range i {
			sum.Outer[j][i] = sum.Outer[i][j]
		}
	}
	return !math.IsNaN(total) && !math.IsInf(total, 0)
}

func (s *search) climb() bool {
	s.curvature = s.at.Outer
	lastStall, lastReview := math.Inf(-1), math.Inf(-1)
	for iteration := range maxIterations {
		if iteration%reviewEvery == 0 {
			if s.at.LogLik-lastReview <= kinkGain && !s.probe() {
				return true
			}
			lastReview = s.at.LogLik
		}
		step, gain := s.newtonStep(&s.curvature)
		if gain > s.Tolerance && s.advance(&step) {
			continue
		}
		// The learnt curvature sees no way up. It may be stale, so the outer products have the last word.
		_, gain = s.newtonStep(&s.at.Outer)
		if gain <= 10*s.Tolerance {
			return true
		}
		if s.at.LogLik-lastStall <= 100*s.Tolerance && (gain <= kinkGain || !s.probe()) {
			return true
		}
		lastStall = s.at.LogLik
		s.curvature = s.at.Outer
	}
	return false
}

// probe looks for a better neighbour without the gradient, and moves to the first it finds.
func (s *search) probe() bool {
	for i, r := range s.Ranges {
		for _, move := range [...]float64{nudge, -nudge} {
			s.trial = s.x
			s.trial[i] = r.snap(s.x[i] + move*r.MaxStep)
			if s.evaluate(&s.trial, &s.atTrial) && s.atTrial.LogLik > s.at.LogLik+kinkGain {
				s.x, s.at = s.trial, s.atTrial
				return true
			}
		}
	}
	return false
}

// advance moves along step as far as pays, and reports whether that was progress.
func (s *search) advance(step *Vector) bool {
	slope := dot(&s.at.Gradient, step)
	length := 1.0
	for range maxHalvings {
		for i, r := range s.Ranges {
			s.trial[i] = r.snap(s.x[i] + length*step[i])
		}
		if !s.evaluate(&s.trial, &s.atTrial) {
			length /= 4
			continue
		}
		gain := s.atTrial.LogLik - s.at.LogLik
		if gain >= 1e-4*length*slope {
			if gain > restartGain {
				s.curvature = s.atTrial.Outer
			}
			s.learn()
			s.x, s.at = s.trial, s.atTrial
			return gain > s.Tolerance/10
		}
		// The top of the parabola through what is known.
		length *= min(max(length*slope/(2*(length*slope-gain)), 0.1), 0.5)
		if length*slope < s.Tolerance {
			break
		}
	}
	return false
}

// snap keeps x in the range, and puts it on a bound that it misses only by rounding.
func (r Range) snap(x float64) float64 {
	switch slack := 1e-12 * r.MaxStep; {
	case x < r.Lower+slack:
		return r.Lower
	case x > r.Upper-slack:
		return r.Upper
	}
	return x
}

// learn applies the BFGS update for the move from x to trial, with Powell's damping to keep the curvature positive.
func (s *search) learn() {
	var move, change, expected Vector
	for i := range s.n {
		move[i] = s.trial[i] - s.x[i]
		change[i] = s.at.Gradient[i] - s.atTrial.Gradient[i]
	}
	for i := range s.n {
		expected[i] = dot(&s.curvature[i], &move)
	}
	believed, seen := dot(&move, &expected), dot(&move, &change)
	if !(believed > 1e-100) {
		return
	}
	if seen < 0.2*believed {
		share := 0.8 * believed / (believed - seen)
		for i := range s.n {
			change[i] = share*change[i] + (1-share)*expected[i]
		}
		seen = 0.2 * believed
	}
	for i := range s.n {
		for j := range s.n {
			s.curvature[i][j] += change[i]*change[j]/seen - expected[i]*expected[j]/believed
		}
	}
}

func dot(a, b *Vector) (sum float64) {
	for i := range a {
		sum += a[i] * b[i]
	}
	return sum
}
