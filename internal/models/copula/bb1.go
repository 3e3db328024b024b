package copula

import "math"

var bb1Family = family{
	name:      BB1,
	rotatable: true,
	params: []parameter{
		{name: "theta", valid: span{tiny, 7}, fitted: span{1e-4, 7}, maxStep: 1},
		{name: "delta", valid: span{1, 7}, fitted: span{1, 7}, maxStep: 1},
	},
	build: func(theta, delta float64) scorer { return bb1{theta, delta} },
	start: func(tau float64) []float64 {
		delta := math.Pow(1-tau, -0.7)
		return []float64{2/(delta*(1-tau)) - 2, delta}
	},
}

// bb1 has Clayton's generator x = u^-theta - 1 raised to the power delta. With z as for Gumbel,
// C = (1 + z)^(-1/theta).
type bb1 struct{ theta, delta float64 }

func (c bb1) inner(u prob) float64 { return expm1(-c.theta * u.log()) }

// The density is (1+z)^(-1/theta - 2) z^(1 - 2 delta) (x y)^(delta-1) (u v)^(-1-theta) times
// theta (delta - 1) + (theta delta + 1) z.
func (c bb1) score(u, v *margin) Score {
	x, y := expm1(c.theta*u.x), expm1(c.theta*v.x)
	logX, logY := math.Log(x), math.Log(y)
	logZ, shareX, dDelta := powerSum(c.delta, logX, logY)
	z := math.Exp(logZ)
	return withFactor(c.assemble(u.x, v.x, x, y, logX+logY, logZ, shareX, dDelta, z, log1p(z)))
}

// assemble takes -ln u and -ln v first, and ln(1 + z) last.
func (c bb1) assemble(ux, vx, x, y, logXY, logZ, shareX, dDelta, z, logSum float64) (_ Score, last float64) {
	theta, delta, perTheta := c.theta, c.delta, 1/c.theta
	dLogX, dLogY := ux*(1+x)/x, vx*(1+y)/y
	last = theta*(delta-1) + (theta*delta+1)*z
	perLast := 1 / last
	byLogZ := 1 - 2*delta - (perTheta+2)*z/(1+z) + (theta*delta+1)*z*perLast
	return Score{
		LogPDF: (1+theta)*(ux+vx) - (perTheta+2)*logSum + (1-2*delta)*logZ + (delta-1)*logXY,
		D1: ux + vx + logSum*perTheta*perTheta + (delta-1)*(dLogX+dLogY) + (delta-1+delta*z)*perLast +
			byLogZ*(shareX*dLogX+(1-shareX)*dLogY),
		D2: logXY - 2*logZ + theta*(1+z)*perLast + byLogZ*dDelta,
	}, last
}

// logRatio returns ln(C/u) and ln(z/x).
func (c bb1) logRatio(u, v prob) (r, g float64) {
	x := c.inner(u)
	g = growth(c.delta, x, c.inner(v))
	return -log1p(x/(1+x)*expm1(g)) / c.theta, g
}

func (c bb1) split(u, v prob) (below, above float64) {
	r, _ := c.logRatio(u, v)
	return share(u.p, r)
}

// h is (C/u)^(1 + theta) (x/z)^(delta-1).
func (c bb1) h(u, v prob) prob {
	r, g := c.logRatio(u, v)
	return fromLog((1+c.theta)*r - (c.delta-1)*g)
}

func (c bb1) hInv(u, p prob) prob {
	x, target := c.inner(u), -p.log()
	weight, power := x/(1+x), 1+1/c.theta
	bound := c.growthBound(weight, target)
	g := solveRising(func(g float64) (float64, float64) {
		rise := weight * expm1(g)
		return power*log1p(rise) + (c.delta-1)*g - target, power*(rise+weight)/(1+rise) + (c.delta - 1)
	}, 0, bound, bound)
	return fromLog(-log1p(powerPartner(c.delta, x, g)) / c.theta)
}

// growthBound is at least the root that hInv seeks. The function is convex: its tangent at zero and its first term
// alone each bound the root.
func (c bb1) growthBound(weight, target float64) float64 {
	power := 1 + 1/c.theta
	bound := target / (power*weight + (c.delta - 1))
	if bound > 1 {
		return min(bound, log1p(expm1(target/power)/weight))
	}
	return bound
}

func (c bb1) tau() float64 { return 1 - 2/(c.delta*(c.theta+2)) }

func (c bb1) tails() (lower, upper float64) {
	return math.Exp2(-1 / (c.theta * c.delta)), upperTail(c.delta)
}
