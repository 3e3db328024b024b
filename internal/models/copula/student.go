package copula

import (
	"math"

	"gonum.org/v1/gonum/mathext"

	"tailwatch/internal/models/dist"
)

const minNu, maxNu = 2, 50

var studentFamily = family{
	name: T,
	params: []parameter{
		rhoParameter,
		{name: "nu", valid: span{minNu, maxNu}, fitted: span{minNu, maxNu}, maxStep: 0.15, scale: inverseScale},
	},
	build: func(rho, nu float64) scorer { return newStudent(rho, nu) },
	start: func(tau float64) []float64 {
		return []float64{math.Sin(math.Pi / 2 * tau), 1 / (0.08 + 0.3*math.Abs(tau))}
	},
}

// tLaw is a Student t law, exact or tabulated.
type tLaw interface {
	CDF(x float64) float64
	Quantile(p float64) float64
}

// student is the copula of the bivariate t law. Given X = x, (Y - rho x)/scale(x) has the t law with nu + 1 degrees
// of freedom.
type student struct {
	correlation
	degrees
	marginal, conditional tLaw
}

func newStudent(rho, nu float64) *student {
	return &student{newCorrelation(rho), newDegrees(nu), dist.NewT(nu), dist.NewT(nu + 1)}
}

// degrees holds the constant of the t copula's log density, and its derivative by nu.
type degrees struct{ nu, constant, dConstant float64 }

func newDegrees(nu float64) degrees {
	half, _ := math.Lgamma(nu / 2)
	next, _ := math.Lgamma((nu + 1) / 2)
	return degrees{nu, math.Log(nu/2) + 2*(half-next), 1/nu + mathext.Digamma(nu/2) - mathext.Digamma((nu+1)/2)}
}

// tScore is the t quantile x of one coordinate and ln(1 + x^2/nu), with their derivatives by nu.
type tScore struct{ x, dX, log, dLog float64 }

// scoreAt divides the joint density, a power of 1 + Q/nu, by the two marginal ones.
func (d *degrees) scoreAt(c *correlation, u, v *tScore) Score {
	form, dRho := c.form(u.x, v.x)
	joint, rate := math.Log(1+form/d.nu), (d.nu+2)/(2*(d.nu+form))
	dForm := 2 * c.precision * ((u.x-c.rho*v.x)*u.dX + (v.x-c.rho*u.x)*v.dX)
	return Score{
		LogPDF: d.constant + c.logScale - (d.nu+2)/2*joint + (d.nu+1)/2*(u.log+v.log),
		D1:     c.rho*c.precision - rate*dRho,
		D2:     d.dConstant + (u.log+v.log-joint)/2 - rate*(dForm-form/d.nu) + (d.nu+1)/2*(u.dLog+v.dLog),
	}
}

func (c *student) quantile(law tLaw, u prob) float64 {
	if u.q < u.p {
		return -law.Quantile(u.q)
	}
	return law.Quantile(u.p)
}

// score leaves out the derivative by nu, which needs the table behind TScores.
func (c *student) score(u, v *margin) Score {
	x, y := c.quantile(c.marginal, u.prob), c.quantile(c.marginal, v.prob)
	s := c.scoreAt(&c.correlation, &tScore{x: x, log: log1p(x * x / c.nu)}, &tScore{x: y, log: log1p(y * y / c.nu)})
	return Score{LogPDF: s.LogPDF, D1: s.D1}
}

func (c *student) split(u, v prob) (below, above float64) {
	x, y := c.quantile(c.marginal, u), c.quantile(c.marginal, v)
	return c.splitElliptical(u, v, x, y, func(form float64) (float64, float64) {
		return math.Exp(-c.nu / 2 * math.Log(1+form/c.nu)), c.nu / (2 * (c.nu + form))
	})
}

func (c *student) scale(x float64) float64 { return c.residual * math.Sqrt((c.nu+x*x)/(c.nu+1)) }

func (c *student) h(u, v prob) prob {
	x := c.quantile(c.marginal, u)
	return plain(c.conditional.CDF((c.quantile(c.marginal, v) - c.rho*x) / c.scale(x)))
}

func (c *student) hInv(u, p prob) prob {
	x := c.quantile(c.marginal, u)
	return plain(c.marginal.CDF(c.rho*x + c.scale(x)*c.quantile(c.conditional, p)))
}

func (c *student) tails() (lower, upper float64) {
	both := 2 * c.conditional.CDF(-math.Sqrt((c.nu+1)*(1-c.rho)/(1+c.rho)))
	return both, both
}
