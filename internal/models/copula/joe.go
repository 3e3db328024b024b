package copula

import "math"

var joeFamily = family{
	name:      Joe,
	rotatable: true,
	params:    []parameter{{name: "theta", valid: span{1, 30}, fitted: span{1, 30}, maxStep: 2}},
	build:     func(theta, _ float64) scorer { return joe{theta} },
	start:     func(tau float64) []float64 { return []float64{1 + 1.4*tau/(1-tau)} },
}

// joe has the generator -ln a(u), with a(u) = 1 - (1-u)^theta. So a(C) = K, the product of a(u) and a(v).
// BB6 and BB7 put a Gumbel and a Clayton copula of a(u) and a(v) in the place of that product, and BB8 shrinks the
// argument of a. All four share the methods below, in which r = ln(K/a(u)).
type joe struct{ theta float64 }

// distort returns a(u), given ln(1-u).
func (c joe) distort(lnQ float64) prob { return fromLog(c.exponent(lnQ)).flip(true) }

// exponent is ln(1 - a(u)). The floor, which no clipped argument reaches, keeps a/(1-a) finite.
func (c joe) exponent(lnQ float64) float64 { return clamp(c.theta*lnQ, -700, 0) }

// restore inverts distort.
func (c joe) restore(a prob) prob { return fromLog(a.logQ() / c.theta).flip(true) }

// spread is ln((1-K)/(1-a)).
func spread(a prob, r float64) float64 { return log1p(-a.p / a.q * expm1(r)) }

// splitAt returns C and u - C, given 1 - u.
func (c joe) splitAt(q float64, a prob, r float64) (below, above float64) {
	ratio := fromLog(r)
	return c.restore(prob{a.p * ratio.p, a.q + a.p*ratio.q}).p, q * expm1(spread(a, r)/c.theta)
}

// kappa is the power of (1-a)/(1-K) by which h differs from the h-function of K.
func (c joe) kappa() float64 { return 1 - 1/c.theta }

// solveRatio returns the exp(r) that solves kappa spread(a, r) - r = target. As a function of the spread s,
// the equation (exp(s) - 1)(1-a)/a + exp(kappa s - target) - 1 = 0 is convex, and each term gives a bound on s.
func solveRatio(a prob, kappa, target float64) prob {
	odds, p := a.q/a.p, fromLog(-target)
	bound := min(p.q/(odds+kappa*p.p), log1p(p.q/odds))
	if kappa*bound > target {
		bound = target / kappa
	}
	s := solveRising(func(s float64) (float64, float64) {
		fall, ratio := odds*expm1(s), fromLog(kappa*s-target)
		return fall - ratio.q, fall + odds + kappa*ratio.p
	}, 0, bound, bound)
	if fall := odds * expm1(s); fall < 0.9 {
		return prob{1 - fall, fall}
	}
	return fromLog(kappa*s - target)
}

// With S = 1 - K, the density is ((1-u)(1-v))^(theta-1) S^(1/theta - 2) (theta - 1 + S).
func (c joe) score(u, v *margin) Score {
	qu, qv := math.Exp(c.theta*u.lnQ), math.Exp(c.theta*v.lnQ)
	return withFactor(c.assemble(u.lnQ, v.lnQ, qu, qv, math.Log(either(qu, qv))))
}

// either is S, given 1 - a(u) and 1 - a(v).
func either(qu, qv float64) float64 { return qu + qv*(1-qu) }

func (c joe) assemble(lnU, lnV, qu, qv, logS float64) (_ Score, last float64) {
	s, dS, perTheta := either(qu, qv), lnU*qu*(1-qv)+lnV*qv*(1-qu), 1/c.theta
	last, power := c.theta-1+s, perTheta-2
	return Score{
		LogPDF: (c.theta-1)*(lnU+lnV) + power*logS,
		D1:     lnU + lnV - logS*perTheta*perTheta + power*dS/s + (1+dS)/last,
	}, last
}

func (c joe) split(u, v prob) (below, above float64) {
	return c.splitAt(u.q, c.distort(u.logQ()), c.distort(v.logQ()).log())
}

func (c joe) h(u, v prob) prob {
	r := c.distort(v.logQ()).log()
	return fromLog(r - c.kappa()*spread(c.distort(u.logQ()), r))
}

func (c joe) hInv(u, p prob) prob {
	return c.restore(solveRatio(c.distort(u.logQ()), c.kappa(), -p.log()))
}

func (c joe) tau() float64 {
	return archimedeanTau(func(u prob) float64 {
		a := c.distort(u.logQ())
		return -a.log() / a.q * a.p * u.q / c.theta
	})
}

func (c joe) tails() (lower, upper float64) { return 0, upperTail(c.theta) }
