package copula

import "math"

var bb6Family = family{
	name:      BB6,
	rotatable: true,
	params: []parameter{
		{name: "theta", valid: span{1, 6}, fitted: span{1, 6}, maxStep: 1},
		{name: "delta", valid: span{1, 8}, fitted: span{1, 8}, maxStep: 1},
	},
	build: func(theta, delta float64) scorer { return bb6{joe{theta}, delta} },
	start: func(tau float64) []float64 { return []float64{1, 1 / (1 - 0.95*tau)} },
}

// bb6 has Joe's generator x = -ln a(u) raised to the power delta. With z as for Gumbel, K = exp(-z).
type bb6 struct {
	joe   joe
	delta float64
}

// generator returns x and its derivative by theta, given ln(1-u).
func (c joe) generator(lnQ float64) (x, dTheta float64) {
	a := c.distort(lnQ)
	return -a.log(), lnQ * a.q / a.p
}

// With S = 1 - K, the density is ((1-u)(1-v))^(theta-1) S^(1/theta - 2) exp(x + y - z) (x y)^(delta-1)
// z^(1 - 2 delta) times theta S (z + delta - 1) + (theta - 1) K z.
func (c bb6) score(u, v *margin) Score {
	x, dX := c.joe.generator(u.lnQ)
	y, dY := c.joe.generator(v.lnQ)
	logX, logY := math.Log(x), math.Log(y)
	logZ, shareX, dDelta := powerSum(c.delta, logX, logY)
	z := math.Exp(logZ)
	k := fromLog(-z)
	return withFactor(c.assemble(u.lnQ+v.lnQ, x, dX, y, dY, logX+logY, logZ, shareX, dDelta, z, k, math.Log(k.q)))
}

// assemble takes ln((1-u)(1-v)) first.
func (c bb6) assemble(lnQs, x, dX, y, dY, logXY, logZ, shareX, dDelta, z float64, k prob, logS float64) (_ Score, last float64) {
	theta, delta, perTheta := c.joe.theta, c.delta, 1/c.joe.theta
	dLogX, dLogY, power, shifted := dX/x, dY/y, perTheta-2, z+(delta-1)
	last = theta*k.q*shifted + (theta-1)*k.p*z
	perLast := 1 / last
	byLogZ := 1 - 2*delta + z*(power*k.p/k.q-1+(theta*(k.p*shifted+k.q)+(theta-1)*k.p*(1-z))*perLast)
	return Score{
		LogPDF: (theta-1)*lnQs + power*logS + x + y - z + (delta-1)*logXY + (1-2*delta)*logZ,
		D1: lnQs - logS*perTheta*perTheta + dX + dY + (delta-1)*(dLogX+dLogY) + (k.q*shifted+k.p*z)*perLast +
			byLogZ*(shareX*dLogX+(1-shareX)*dLogY),
		D2: logXY - 2*logZ + theta*k.q*perLast + byLogZ*dDelta,
	}, last
}

// logRatio returns a(u), ln(K/a(u)) and ln(z/x).
func (c bb6) logRatio(u, v prob) (a prob, r, g float64) {
	a = c.joe.distort(u.logQ())
	x := -a.log()
	g = growth(c.delta, x, -c.joe.distort(v.logQ()).log())
	return a, -x * expm1(g), g
}

func (c bb6) split(u, v prob) (below, above float64) {
	a, r, _ := c.logRatio(u, v)
	return c.joe.splitAt(u.q, a, r)
}

func (c bb6) h(u, v prob) prob {
	a, r, g := c.logRatio(u, v)
	return fromLog(r - (c.delta-1)*g - c.joe.kappa()*spread(a, r))
}

func (c bb6) hInv(u, p prob) prob {
	a := c.joe.distort(u.logQ())
	x, target, kappa, odds := -a.log(), -p.log(), c.joe.kappa(), a.p/a.q
	bound := gumbelGrowthBound(c.delta, x, target)
	g := solveRising(func(g float64) (float64, float64) {
		rise := x * expm1(g)
		ratio := fromLog(-rise)
		return rise + (c.delta-1)*g + kappa*log1p(odds*ratio.q) - target,
			(rise+x)*(1+kappa*odds*ratio.p/(1+odds*ratio.q)) + (c.delta - 1)
	}, 0, bound, min(bound, gumbelGrowthBound(c.delta+kappa*odds*x, x, target)))
	return c.joe.restore(fromLog(-powerPartner(c.delta, x, g)))
}

func (c bb6) tau() float64 { return 1 - (1-c.joe.tau())/c.delta }

func (c bb6) tails() (lower, upper float64) { return 0, upperTail(c.joe.theta * c.delta) }
