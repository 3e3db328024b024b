package optim

import (
	"errors"
	"math"
	"slices"
)

// Numeric makes a Problem of a function that has no gradient of its own. It takes central differences, and
// one-sided ones of the same order beside a bound or a point where f is not finite. Parameters should be scaled so
// that a change of 1e-5 is small. The Problem is not safe for concurrent use.
func Numeric(f func(x []float64) float64, lower, upper []float64) Problem {
	var shifted []float64
	var box Problem
	objective := func(x, grad []float64) float64 {
		fx := f(x)
		if grad == nil || !finite(fx) {
			return fx
		}
		box.Lower, box.Upper = orUnbounded(box.Lower, len(x), -1), orUnbounded(box.Upper, len(x), 1)
		shifted = append(shifted[:0], x...)
		for i := range x {
			grad[i] = 0
			if h := min(4e-6*magnitude(x[i]), (box.Upper[i]-box.Lower[i])/4); h > 0 {
				grad[i] = difference(fx, h, func(offset float64) float64 {
					shifted[i] = x[i] + offset
					if shifted[i] != box.clamp(i, shifted[i]) {
						return math.NaN()
					}
					return f(shifted)
				})
				shifted[i] = x[i]
			}
		}
		return fx
	}
	box.Lower, box.Upper = lower, upper
	return Problem{Func: objective, Lower: lower, Upper: upper}
}

// difference returns the derivative at 0 of a function whose value there is centre.
func difference(centre, h float64, at func(offset float64) float64) float64 {
	above, below := at(h), at(-h)
	switch {
	case !finite(below):
		return (4*(above-centre) - (at(2*h) - centre)) / (2 * h)
	case !finite(above):
		return (4*(centre-below) - (centre - at(-2*h))) / (2 * h)
	}
	return (above - below) / (2 * h)
}

// StandardErrors returns the square roots of the diagonal of the inverse Hessian of a negative log-likelihood at its
// minimum x. A parameter fixed by equal bounds gets 0. For one that rests on a bound the figure describes the
// curvature only: the estimate is not normal there.
func StandardErrors(p Problem, x []float64) ([]float64, error) {
	n := len(x)
	p.Lower, p.Upper = orUnbounded(p.Lower, n, -1), orUnbounded(p.Upper, n, 1)
	if err := p.check(n); err != nil {
		return nil, err
	}
	var free []int
	for i := range n {
		if p.Lower[i] < p.Upper[i] {
			free = append(free, i)
		}
	}
	hessian, ok := p.hessian(x, free)
	if !ok {
		return nil, errors.New("no standard errors: the likelihood is not finite around the estimate")
	}
	if !cholesky(hessian, len(free)) {
		return nil, errors.New("no standard errors: the likelihood is flat or not at a maximum in some direction")
	}
	result, column := make([]float64, n), make([]float64, len(free))
	for a, i := range free {
		clear(column)
		column[a] = 1
		solveCholesky(hessian, column)
		result[i] = math.Sqrt(column[a])
	}
	return result, nil
}

// hessian returns the symmetrised differences of the gradient over the free parameters, by rows.
func (p Problem) hessian(x []float64, free []int) (hessian []float64, ok bool) {
	k := len(free)
	hessian = make([]float64, k*k)
	shifted, above, below := slices.Clone(x), make([]float64, len(x)), make([]float64, len(x))
	gradientAt := func(i int, value float64, grad []float64) bool {
		clear(grad)
		shifted[i] = value
		f := p.Func(shifted, grad)
		shifted[i] = x[i]
		return finite(f)
	}
	for a, i := range free {
		h := 1e-4 * max(math.Abs(x[i]), 0.1)
		high, low := p.clamp(i, x[i]+h), p.clamp(i, x[i]-h)
		if !gradientAt(i, high, above) || !gradientAt(i, low, below) {
			return nil, false
		}
		for b, j := range free {
			half := (above[j] - below[j]) / (high - low) / 2
			hessian[a*k+b] += half
			hessian[b*k+a] += half
		}
	}
	return hessian, true
}
