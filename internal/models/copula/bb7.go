package copula

import "math"

var bb7Family = family{
	name:      BB7,
	rotatable: true,
	params: []parameter{
		{name: "theta", valid: span{1, 30}, fitted: span{1, 6}, maxStep: 1},
		{name: "delta", valid: span{tiny, 30}, fitted: span{0.01, 25}, maxStep: 2},
	},
	build: func(theta, delta float64) scorer { return bb7{joe{theta}, delta} },
	start: func(tau float64) []float64 { return []float64{1 + tau/(1-tau), tau / (1 - tau)} },
}

// bb7, the Joe-Clayton copula, has the generator a(u)^-delta - 1: K is the Clayton copula of a(u) and a(v).
type bb7 struct {
	joe   joe
	delta float64
}

func (c bb7) score(u, v *margin) Score { return c.scoreLogs(u.lnQ, v.lnQ) }

// With x = -ln a(u), y = -ln a(v) and S = 1 - K, the density is ((1-u)(1-v))^(theta-1) S^(1/theta - 2)
// exp((1 + delta)(x + y)) K^(1 + 2 delta) times theta (1 + delta) S + (theta - 1) K.
func (c bb7) scoreLogs(lnQU, lnQV float64) Score {
	x, dX := c.joe.generator(lnQU)
	y, dY := c.joe.generator(lnQV)
	z, zx, zy, zDelta := claytonSum(c.delta, x, y)
	k := fromLog(-z)
	return withFactor(c.assemble(lnQU+lnQV, x+y, dX+dY, z, zx*dX+zy*dY, zDelta, k, math.Log(k.q)))
}

// assemble takes ln((1-u)(1-v)), then x + y and z = -ln K, each with its derivatives.
func (c bb7) assemble(lnQs, both, bothTheta, z, zTheta, zDelta float64, k prob, logS float64) (_ Score, last float64) {
	theta, delta, perTheta := c.joe.theta, c.delta, 1/c.joe.theta
	last, power := theta*(1+delta)*k.q+(theta-1)*k.p, perTheta-2
	perLast := 1 / last
	byZ := power*k.p/k.q - 1 - 2*delta + (theta*delta+1)*k.p*perLast
	return Score{
		LogPDF: (theta-1)*lnQs + power*logS + (1+delta)*both - (1+2*delta)*z,
		D1:     lnQs - logS*perTheta*perTheta + (1+delta)*bothTheta + (1+delta*k.q)*perLast + byZ*zTheta,
		D2:     both - 2*z + theta*k.q*perLast + byZ*zDelta,
	}, last
}

// logRatio returns a(u) and ln(K/a(u)).
func (c bb7) logRatio(u, v prob) (a prob, r float64) {
	a = c.joe.distort(u.logQ())
	return a, claytonLogRatio(c.delta, -a.log(), -c.joe.distort(v.logQ()).log())
}

func (c bb7) split(u, v prob) (below, above float64) {
	a, r := c.logRatio(u, v)
	return c.joe.splitAt(u.q, a, r)
}

func (c bb7) h(u, v prob) prob {
	a, r := c.logRatio(u, v)
	return fromLog((1+c.delta)*r - c.joe.kappa()*spread(a, r))
}

func (c bb7) hInv(u, p prob) prob {
	a := c.joe.distort(u.logQ())
	ratio := solveRatio(a, c.joe.kappa()/(1+c.delta), -p.log()/(1+c.delta))
	return c.joe.restore(fromLog(-claytonPartner(c.delta, -a.log(), ratio.log())))
}

func (c bb7) tau() float64 {
	return archimedeanTau(func(u prob) float64 {
		a := c.joe.distort(u.logQ())
		return -expm1(c.delta*a.log()) / a.q * a.p * u.q / (c.joe.theta * c.delta)
	})
}

func (c bb7) tails() (lower, upper float64) { return math.Exp2(-1 / c.delta), upperTail(c.joe.theta) }
