package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

const logSqrt2Pi = 0.918938533204672741780329736406

// Normal is the standard normal law.
type Normal struct{}

// PDF returns the density at x.
func (n Normal) PDF(x float64) float64 { return math.Exp(n.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x.
func (Normal) LogPDF(x float64) float64 { return -x*x/2 - logSqrt2Pi }

// CDF returns P(X <= x).
func (Normal) CDF(x float64) float64 { return NormalCDF(x) }

// Quantile inverts CDF.
func (Normal) Quantile(p float64) float64 { return NormalQuantile(p) }

// Shortfall returns -E[X | X <= Quantile(p)], for 0 < p < 1.
func (n Normal) Shortfall(p float64) float64 { return n.PDF(NormalQuantile(p)) / p }

// NormalCDF returns the standard normal P(X <= x).
func NormalCDF(x float64) float64 { return math.Erfc(-x/math.Sqrt2) / 2 }

// NormalLogCDF returns ln NormalCDF(x), also where the probability underflows or rounds to 1.
func NormalLogCDF(x float64) float64 {
	switch {
	case x > 0:
		return math.Log1p(-NormalCDF(-x))
	case x > -30:
		return math.Log(NormalCDF(x))
	}
	// Laplace's continued fraction for the density over the tail: t + 1/(t + 2/(t + ...)), with t = -x.
	hazard := -x
	for k := 8.0; k > 0; k-- {
		hazard = -x + k/hazard
	}
	return Normal{}.LogPDF(x) - math.Log(hazard)
}

// NormalQuantile inverts NormalCDF.
func NormalQuantile(p float64) float64 {
	if !(p >= 0 && p <= 1) {
		return math.NaN()
	}
	return mathext.NormalQuantile(p)
}
