package copula

import "math"

var claytonFamily = family{
	name:      Clayton,
	rotatable: true,
	params:    []parameter{{name: "theta", valid: span{tiny, 100}, fitted: span{1e-4, 28}, maxStep: 2}},
	build:     func(theta, _ float64) scorer { return newClayton(theta) },
	start:     func(tau float64) []float64 { return []float64{1.5 * tau / (1 - tau)} },
}

// clayton has the generator u^-theta - 1.
type clayton struct{ theta, logScale float64 }

func newClayton(theta float64) clayton { return clayton{theta, log1p(theta)} }

// claytonSum returns z = -ln C = ln(exp(theta x) + exp(theta y) - 1)/theta, with its derivatives by x, y and theta.
func claytonSum(theta, x, y float64) (z, zx, zy, zTheta float64) {
	ratio := math.Exp(-theta * math.Abs(x-y))
	rest := -ratio * expm1(-theta*min(x, y))
	return claytonSumFrom(theta, x, y, ratio, rest, log1p(rest))
}

// claytonSumFrom takes the ratio of the smaller power to the larger, the rest of the sum as a share of the larger, and
// ln(1 + rest).
func claytonSumFrom(theta, x, y, ratio, rest, logSum float64) (z, zx, zy, zTheta float64) {
	larger := 1 / (1 + rest)
	slopes, side := [2]float64{larger, ratio * larger}, math.Float64bits(x-y)>>63 // a branch would be mispredicted
	z, zx, zy = max(x, y)+logSum/theta, slopes[side], slopes[1-side]
	return z, zx, zy, (x*zx + y*zy - z) / theta
}

// claytonLogRatio is ln(C/u), for x = -ln u and y = -ln v.
func claytonLogRatio(theta, x, y float64) float64 {
	return -softplus(logExpm1(theta*y)-theta*x) / theta
}

// claytonPartner returns the y at which claytonLogRatio is r.
func claytonPartner(theta, x, r float64) float64 {
	return softplus(logExpm1(-theta*r)+theta*x) / theta
}

// The density is (1 + theta) (u v)^(-1-theta) C^(1 + 2 theta).
func (c clayton) score(u, v *margin) Score {
	z, _, _, zTheta := claytonSum(c.theta, u.x, v.x)
	return c.assemble(u.x+v.x, z, zTheta)
}

func (c clayton) assemble(both, z, zTheta float64) Score {
	return Score{
		LogPDF: c.logScale + (1+c.theta)*both - (1+2*c.theta)*z,
		D1:     1/(1+c.theta) + both - 2*z - (1+2*c.theta)*zTheta,
	}
}

func (c clayton) split(u, v prob) (below, above float64) {
	return share(u.p, claytonLogRatio(c.theta, -u.log(), -v.log()))
}

// h is (C/u)^(1 + theta).
func (c clayton) h(u, v prob) prob {
	return fromLog((1 + c.theta) * claytonLogRatio(c.theta, -u.log(), -v.log()))
}

func (c clayton) hInv(u, p prob) prob {
	return fromLog(-claytonPartner(c.theta, -u.log(), p.log()/(1+c.theta)))
}

func (c clayton) tau() float64 { return c.theta / (c.theta + 2) }

func (c clayton) tails() (lower, upper float64) { return math.Exp2(-1 / c.theta), 0 }
