package dist

import (
	"math"

	"gonum.org/v1/gonum/mathext"
)

// GED is the generalised error law with variance 1. Its density is proportional to exp(-|x/width|^nu):
// nu = 2 is the normal law and nu = 1 Laplace's.
type GED struct {
	nu, width float64
	logPeak   float64 // ln f(0)
	halfMean  float64 // E|X| / 2
}

// NewGED returns the standardised GED with shape nu > 0.
func NewGED(nu float64) GED {
	logGamma1, _ := math.Lgamma(1 / nu)
	logGamma2, _ := math.Lgamma(2 / nu)
	logGamma3, _ := math.Lgamma(3 / nu)
	logWidth := (logGamma1 - logGamma3) / 2
	return GED{
		nu:       nu,
		width:    math.Exp(logWidth),
		logPeak:  math.Log(nu/2) - logWidth - logGamma1,
		halfMean: math.Exp(logWidth+logGamma2-logGamma1) / 2,
	}
}

// exponent returns |x/width|^nu, which follows a gamma law with shape 1/nu.
func (g GED) exponent(x float64) float64 { return math.Exp(g.nu * math.Log(math.Abs(x)/g.width)) }

// PDF returns the density at x.
func (g GED) PDF(x float64) float64 { return math.Exp(g.LogPDF(x)) }

// LogPDF returns the logarithm of the density at x.
func (g GED) LogPDF(x float64) float64 { return g.logPeak - g.exponent(x) }

// CDF returns P(X <= x).
func (g GED) CDF(x float64) float64 {
	mass := gammaTail(1/g.nu, g.exponent(x)) / 2
	if x < 0 {
		return mass
	}
	return 1 - mass
}

// Quantile inverts CDF.
func (g GED) Quantile(p float64) float64 { return mirrored(p, g.inverseTail) }

// Shortfall returns -E[X | X <= Quantile(p)], for 0 < p < 1.
func (g GED) Shortfall(p float64) float64 { return g.momentBeyond(g.Quantile(p)) / p }

func (g GED) momentBeyond(x float64) float64 { return g.halfMean * gammaTail(2/g.nu, g.exponent(x)) }

func (g GED) tail(x float64) tailPoint {
	e := g.exponent(x)
	return tailPoint{mass: gammaTail(1/g.nu, e) / 2, slope: x * math.Exp(g.logPeak-e), decay: g.nu * e}
}

func (g GED) inverseTail(p float64) float64 {
	start := (0.5 - p) * math.Exp(-g.logPeak)
	if p < 0.2 {
		start = max(start, g.width*math.Pow(-math.Log(4*p), 1/g.nu))
	}
	return invertTail(g.tail, p, start)
}

// gammaTail is the regularised upper incomplete gamma function, without gonum's panic outside its domain.
func gammaTail(shape, x float64) float64 {
	switch {
	case !(shape > 0 && x >= 0):
		return math.NaN()
	case x == 0:
		return 1
	case math.IsInf(x, 1):
		return 0
	}
	return mathext.GammaIncRegComp(shape, x)
}
