package copula

import (
	"math"

	"tailwatch/internal/models/dist"
)

var rhoParameter = parameter{
	name: "rho", valid: span{-0.999999, 0.999999}, fitted: span{-0.9999, 0.9999}, maxStep: 0.5, scale: atanhScale,
}

var normalFamily = family{
	name:   Normal,
	params: []parameter{rhoParameter},
	build:  func(rho, _ float64) scorer { return normal{newCorrelation(rho)} },
	start:  func(tau float64) []float64 { return []float64{math.Sin(math.Pi / 2 * tau)} },
}

// normal is the copula of the bivariate normal law.
type normal struct{ correlation }

func normalScore(u prob) float64 {
	if u.q < u.p {
		return -dist.NormalQuantile(u.q)
	}
	return dist.NormalQuantile(u.p)
}

// plain completes a probability of a family that is never reflected.
func plain(p float64) prob { return prob{p, 1 - p} }

func (c normal) score(u, v *margin) Score { return c.scoreAt(normalScore(u.prob), normalScore(v.prob)) }

func (c normal) scoreAt(x, y float64) Score {
	form, dRho := c.form(x, y)
	return Score{LogPDF: c.logScale + (x*x+y*y-form)/2, D1: c.rho*c.precision - dRho/2}
}

func (c normal) split(u, v prob) (below, above float64) {
	return c.splitElliptical(u, v, normalScore(u), normalScore(v), func(form float64) (float64, float64) {
		return math.Exp(-form / 2), 0.5
	})
}

func (c normal) h(u, v prob) prob {
	return plain(dist.NormalCDF((normalScore(v) - c.rho*normalScore(u)) / c.residual))
}

func (c normal) hInv(u, p prob) prob {
	return plain(dist.NormalCDF(c.rho*normalScore(u) + c.residual*normalScore(p)))
}

func (normal) tails() (lower, upper float64) { return 0, 0 }
