package optim

import (
	"math"

	"gonum.org/v1/gonum/floats"
)

const (
	sufficientDecrease = 1e-4  // Armijo's constant
	flatEnough         = 0.8   // Wolfe's constant
	roundingNoise      = 1e-13 // of the objective, as a share of its size
	longestFirstTrial  = 4     // in magnitudes of a parameter
	maxTrials          = 40
)

// sample is the objective and its slope at step length t.
type sample struct{ t, f, slope float64 }

// step moves along the direction to a point that meets the weak Wolfe conditions, or failing that to the farthest
// one found that lowers the objective, and updates the model. It reports whether it moved.
func (s *search) step() bool {
	start := sample{0, s.here.f, floats.Dot(s.here.grad, s.direction)}
	if !(start.slope < 0) {
		return false
	}
	t, firstBound := s.firstTrial()
	low, high := start, sample{t: math.Inf(1)}
	for range maxTrials {
		if !s.place(t) {
			break
		}
		at, lower := s.try(t, start, low)
		if lower {
			low = at
			s.next, s.trial = s.trial, s.next
			if at.slope >= flatEnough*start.slope {
				break
			}
		} else {
			high = at
		}
		if math.IsInf(high.t, 1) {
			t *= 4
			continue
		}
		if low.t > 0 && high.t < 1.1*low.t || -start.slope*high.t < 1e-4*roundingNoise*s.size() && high.t <= firstBound {
			break
		}
		t = interpolate(low, high)
		// Landing on the bound lets the next direction hold it; stopping just short would jam the search.
		if t < firstBound && firstBound < high.t {
			t = firstBound
		}
	}
	if low.t == 0 {
		return false
	}
	s.model.update(s.here, s.next, s.held)
	s.here, s.next = s.next, s.here
	return true
}

// firstTrial returns the step length to try first, and the one at which the path first meets a bound.
func (s *search) firstTrial() (t, firstBound float64) {
	t, firstBound = 1, math.Inf(1)
	for i, d := range s.direction {
		if d != 0 {
			t = min(t, longestFirstTrial*magnitude(s.here.x[i])/math.Abs(d))
			firstBound = min(firstBound, (s.boundAhead(i)-s.here.x[i])/d)
		}
	}
	return t, firstBound
}

func (s *search) boundAhead(i int) float64 {
	if s.direction[i] < 0 {
		return s.Lower[i]
	}
	return s.Upper[i]
}

// place puts the trial point at step length t on the projected path, and reports whether it is a new point.
func (s *search) place(t float64) (moved bool) {
	for i, x := range s.here.x {
		to := x
		if d := s.direction[i]; d != 0 {
			to = s.clamp(i, x+t*d)
			if bound := s.boundAhead(i); t >= (bound-x)/d {
				to = bound
			}
		}
		s.trial.x[i] = to
		moved = moved || to != x
	}
	return moved
}

// try evaluates the trial point and reports whether it improves on low.
func (s *search) try(t float64, start, low sample) (at sample, lower bool) {
	at.t = t
	ok := s.evaluate(&s.trial)
	at.f = s.trial.f
	if !ok {
		return at, false
	}
	var byOldGradient, byNewGradient float64
	for i, x := range s.trial.x {
		byOldGradient += s.here.grad[i] * (x - s.here.x[i])
		byNewGradient += s.trial.grad[i] * (x - s.here.x[i])
		if !s.blocked(i, x, s.direction[i]) {
			at.slope += s.trial.grad[i] * s.direction[i]
		}
	}
	wanted := sufficientDecrease * min(byOldGradient, 0)
	// Near the minimum the change in the objective drowns in rounding, while the trapezium rule on its gradient
	// still measures it.
	if noise := roundingNoise * s.size(); math.Abs(at.f-start.f) <= noise && math.Abs(byOldGradient) <= noise {
		return at, (byOldGradient+byNewGradient)/2 <= wanted
	}
	return at, at.f <= start.f+wanted && at.f < low.f
}

// interpolate returns the minimum of the cubic through both samples, kept away from their ends.
func interpolate(low, high sample) float64 {
	width := high.t - low.t
	excess := low.slope + high.slope - 3*(high.f-low.f)/width
	root := math.Sqrt(excess*excess - low.slope*high.slope)
	share := 1 - (high.slope+root-excess)/(high.slope-low.slope+2*root)
	if math.IsNaN(share) {
		share = 0.3
	}
	return low.t + width*min(max(share, 0.1), 0.7)
}
