// Package evt models the tails of a sample by extreme value theory: excesses over a high threshold follow a
// generalised Pareto law (GPD).
package evt

import "math"

// GPD is the generalised Pareto law on x >= 0, with P(X > x) = (1 + Shape x/Scale)^(-1/Shape). Shape 0 is the
// exponential law, and a negative Shape ends the support at -Scale/Shape.
type GPD struct {
	Scale float64 `json:"scale"`
	Shape float64 `json:"shape"`
}

// hazard returns -ln P(X > x), for x >= 0.
func (g GPD) hazard(x float64) float64 {
	y := x / g.Scale
	if math.Abs(g.Shape) < 1e-100 {
		return y
	}
	if g.Shape*y <= -1 {
		return math.Inf(1)
	}
	return math.Log1p(g.Shape*y) / g.Shape
}

// LogPDF returns the logarithm of the density at x: -Inf outside the support.
func (g GPD) LogPDF(x float64) float64 {
	hazard := g.hazard(x)
	if x < 0 || math.IsInf(hazard, 1) {
		return math.Inf(-1)
	}
	return -(1+g.Shape)*hazard - math.Log(g.Scale)
}

// PDF returns the density at x.
func (g GPD) PDF(x float64) float64 { return math.Exp(g.LogPDF(x)) }

// CDF returns P(X <= x).
func (g GPD) CDF(x float64) float64 { return -math.Expm1(-g.hazard(max(x, 0))) }

// Quantile inverts CDF.
func (g GPD) Quantile(p float64) float64 { return g.atHazard(-math.Log1p(-p)) }

func (g GPD) survival(x float64) float64 { return math.Exp(-g.hazard(x)) }

func (g GPD) inverseSurvival(p float64) float64 { return g.atHazard(-math.Log(p)) }

func (g GPD) atHazard(hazard float64) float64 {
	if math.Abs(g.Shape) < 1e-100 {
		return g.Scale * hazard
	}
	return g.Scale * math.Expm1(g.Shape*hazard) / g.Shape
}

// meanBeyond returns E[X | X > x], for Shape < 1.
func (g GPD) meanBeyond(x float64) float64 { return (x + g.Scale) / (1 - g.Shape) }
