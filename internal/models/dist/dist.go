// Package dist holds the probability laws of standardised residuals, and the plain Student t that copulas use.
//
// Laws are small immutable values: build one once and call it often. A constructor does not check its arguments;
// outside their stated domain the law answers NaN. Quantile is -Inf at 0, +Inf at 1 and NaN outside [0, 1].
// CDF and Quantile keep their relative accuracy in the lower tail; for the upper tail of a symmetric law, mirror the
// argument.
package dist

import "math"

// Law is a continuous law with mean 0 and variance 1.
type Law interface {
	PDF(x float64) float64
	LogPDF(x float64) float64
	CDF(x float64) float64
	Quantile(p float64) float64
}

// tailPoint describes a symmetric law at a point x > 0.
type tailPoint struct {
	mass  float64 // P(X > x)
	slope float64 // x f(x)
	decay float64 // -x f'(x) / f(x)
}

// invertTail solves P(X > x) = p by Halley's method on ln P against ln x. That curve is concave for the t and the
// GED, so the iteration converges from any positive start; a good start needs one or two steps.
func invertTail(at func(x float64) tailPoint, p, x float64) float64 {
	for range 200 {
		point := at(x)
		if point.mass == 0 {
			x *= 0.9
			continue
		}
		elasticity := point.slope / point.mass
		step := math.Log(point.mass/p) / elasticity
		if bend := 1 + step*(1-point.decay+elasticity)/2; bend > 0.5 {
			step /= bend
		}
		x *= math.Exp(min(step, 2))
		// The error left after a step is about the step's cube.
		if !(math.Abs(step) > 4e-6) {
			break
		}
	}
	return x
}

// mirrored turns the inverse of a symmetric law's upper tail, defined on (0, 0.5), into its quantile at p.
func mirrored(p float64, inverseTail func(p float64) float64) float64 {
	switch {
	case p > 0 && p < 0.5:
		return -inverseTail(p)
	case p > 0.5 && p < 1:
		return inverseTail(1 - p)
	}
	return NormalQuantile(p)
}
