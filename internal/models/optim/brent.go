package optim

import (
	"fmt"
	"math"
)

const epsilon = 0x1p-52

// node is an argument with its function value.
type node struct{ x, f float64 }

// Root finds a zero of f between lo and hi by Brent's method, to within tol plus rounding. The values at the ends must
// differ in sign; they may be infinite.
func Root(f func(float64) float64, lo, hi, tol float64) (float64, error) {
	if !finite(lo) || !finite(hi) {
		return 0, fmt.Errorf("cannot look for a root between %g and %g", lo, hi)
	}
	previous, best := node{lo, f(lo)}, node{hi, f(hi)}
	if !(previous.f <= 0 && best.f >= 0 || previous.f >= 0 && best.f <= 0) {
		return 0, fmt.Errorf("no change of sign between f(%g) = %g and f(%g) = %g", lo, previous.f, hi, best.f)
	}
	opposite := previous // the root lies between best and opposite
	step, olderStep := hi-lo, hi-lo
	for {
		if math.Abs(opposite.f) < math.Abs(best.f) {
			previous, best, opposite = best, opposite, best
		}
		least := max(2*epsilon*math.Abs(best.x)+max(tol, 0)/2, 1e-300)
		half := opposite.x/2 - best.x/2
		if best.f == 0 || !(math.Abs(half) > least) {
			return best.x, nil
		}
		// Interpolation must stay well inside the bracket and keep shrinking; otherwise bisect.
		guess := stepToRoot(previous, best, opposite)
		if math.Abs(olderStep) >= least && math.Abs(best.f) < math.Abs(previous.f) &&
			guess/half > 0 && guess/half < 1.5 && math.Abs(guess) < math.Abs(olderStep)/2 {
			olderStep, step = step, guess
		} else {
			olderStep, step = half, half
		}
		x := best.x + math.Copysign(max(math.Abs(step), least), half)
		previous, best = best, node{x, f(x)}
		if math.IsNaN(best.f) {
			return 0, fmt.Errorf("the function is not a number at %g", x)
		}
		if (best.f > 0) == (opposite.f > 0) {
			opposite = previous
			step, olderStep = best.x-previous.x, best.x-previous.x
		}
	}
}

// stepToRoot interpolates x as a function of f in Newton's form: by a line through two points, or a parabola through
// three.
func stepToRoot(previous, best, opposite node) float64 {
	slope := (previous.x - best.x) / (previous.f - best.f)
	if previous.x == opposite.x {
		return -best.f * slope
	}
	bend := ((opposite.x-previous.x)/(opposite.f-previous.f) - slope) / (opposite.f - best.f)
	return -best.f * (slope - previous.f*bend)
}

// Minimize1D finds a local minimum of f between the finite lo and hi by Brent's method, to within tol plus 1.5e-8 |x|.
// NaN counts as +Inf. A minimum on an end is returned as exactly that end.
func Minimize1D(f func(float64) float64, lo, hi, tol float64) (x, fx float64) {
	const golden = 0.3819660112501051 // (3 - sqrt 5) / 2
	at := func(x float64) node {
		if value := f(x); !math.IsNaN(value) {
			return node{x, value}
		}
		return node{x, math.Inf(1)}
	}
	left, right := lo, hi
	best := at(lo + golden*(hi-lo))
	second, third := best, best
	var step, olderStep float64
	for range 500 {
		least := 0x1p-27*math.Abs(best.x) + max(tol, 1e-14*(hi-lo))/3
		farSide := left - best.x
		if right-best.x > -farSide {
			farSide = right - best.x
		}
		if math.Abs(farSide) <= 2*least {
			break
		}
		guess := stepToVertex(best, second, third)
		switch to := best.x + guess; {
		case !(math.Abs(olderStep) > least && math.Abs(guess) < math.Abs(olderStep)/2 && left < to && to < right):
			olderStep, step = farSide, golden*farSide
		case min(to-left, right-to) < 2*least:
			olderStep, step = step, math.Copysign(least, farSide)
		default:
			olderStep, step = step, guess
		}
		trial := at(best.x + math.Copysign(max(math.Abs(step), least), step))
		worse := trial
		switch {
		case trial.f < best.f:
			worse, best, second, third = best, trial, best, second
		case trial.f <= second.f || second.x == best.x:
			second, third = trial, second
		case trial.f <= third.f || third.x == best.x || third.x == second.x:
			third = trial
		}
		if worse.x < best.x {
			left = worse.x
		} else {
			right = worse.x
		}
	}
	for _, end := range [...]float64{lo, hi} {
		if end == left || end == right {
			if trial := at(end); trial.f <= best.f {
				best = trial
			}
		}
	}
	return best.x, best.f
}

// stepToVertex is the distance from a to the vertex of the parabola through three points.
func stepToVertex(a, b, c node) float64 {
	slope := (b.f - a.f) / (b.x - a.x)
	bend := ((c.f-a.f)/(c.x-a.x) - slope) / (c.x - b.x)
	return (b.x - a.x - slope/bend) / 2
}
