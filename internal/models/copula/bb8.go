package copula

import "math"

var bb8Family = family{
	name:      BB8,
	rotatable: true,
	// The likelihood has a long ridge where theta delta is nearly constant. Logarithms straighten it.
	params: []parameter{
		{name: "theta", valid: span{1, 8}, fitted: span{1, 8}, maxStep: 0.7, scale: logScale},
		{name: "delta", valid: span{1e-4, 1}, fitted: span{1e-4, 1}, maxStep: 0.7, scale: logScale},
	},
	build: func(theta, delta float64) scorer { return newBB8(theta, delta) },
	start: func(tau float64) []float64 { return []float64{1 + 3.6*tau/(1-tau), 0.8} },
}

// bb8 has the generator -ln(a(delta u)/a(delta)), with a as for Joe. So a(delta C) = K = a(delta u) a(delta v)/a(delta).
type bb8 struct {
	joe      joe
	delta    float64
	top      prob    // a(delta)
	dTop     Score   // the derivatives of a(delta)
	logScale float64 // ln(delta/a(delta))

	perTheta, perDelta, perTop float64 // reciprocals
}

func newBB8(theta, delta float64) *bb8 {
	c := &bb8{joe: joe{theta}, delta: delta, top: prob{1, 0}}
	if delta < 1 {
		lnQ := math.Log1p(-delta)
		c.top = c.joe.distort(lnQ)
		c.dTop.D1 = -lnQ * c.top.q
	}
	c.dTop.D2 = theta * math.Pow(1-delta, theta-1)
	c.perTheta, c.perDelta, c.perTop = 1/theta, 1/delta, 1/c.top.p
	c.logScale = math.Log(delta / c.top.p)
	return c
}

// shrink returns delta u.
func (c *bb8) shrink(u prob) prob { return prob{c.delta * u.p, 1 - c.delta + c.delta*u.q} }

// With S = 1 - K, the density is delta/a(delta) ((1 - delta u)(1 - delta v))^(theta-1) S^(1/theta - 2) (theta - 1 + S).
func (c *bb8) score(u, v *margin) Score {
	lnU, lnV := math.Log(c.shrink(u.prob).q), math.Log(c.shrink(v.prob).q)
	qu, qv := math.Exp(c.joe.theta*lnU), math.Exp(c.joe.theta*lnV)
	return withFactor(c.assemble(u.prob, v.prob, lnU, lnV, qu, qv, math.Log(c.rest(qu, qv))))
}

// rest is S, given 1 - a(delta u) and 1 - a(delta v).
func (c *bb8) rest(qu, qv float64) float64 { return (qu - c.top.q + qv*(1-qu)) * c.perTop }

func (c *bb8) assemble(u, v prob, lnU, lnV, qu, qv, logS float64) (_ Score, last float64) {
	theta, s := c.joe.theta, c.rest(qu, qv)
	last, power := theta-1+s, c.perTheta-2
	byS := (power/s + 1/last) * c.perTop
	byTop := byS*(1-s) - c.perTop
	byU, byV := byS*qu*(1-qv), byS*qv*(1-qu) // by ln qu and ln qv
	return Score{
		LogPDF: c.logScale + (theta-1)*(lnU+lnV) + power*logS,
		D1:     (1+byU)*lnU + (1+byV)*lnV - logS*c.perTheta*c.perTheta + 1/last + byTop*c.dTop.D1,
		D2:     c.perDelta - (theta-1+theta*byU)*u.p/c.shrink(u).q - (theta-1+theta*byV)*v.p/c.shrink(v).q + byTop*c.dTop.D2,
	}, last
}

// logRatio is ln(a(delta v)/a(delta)).
func (c *bb8) logRatio(v prob) float64 {
	a := c.joe.distort(c.shrink(v).logQ())
	if ratio := a.p / c.top.p; ratio < 0.99 {
		return math.Log(ratio)
	}
	// a(delta) - a(delta v) = (1 - a(delta v)) (1 - ((1 - delta)/(1 - delta v))^theta)
	return log1p(a.q * expm1(-c.joe.theta*log1p(c.delta*v.q/(1-c.delta))) / c.top.p)
}

func (c *bb8) split(u, v prob) (below, above float64) {
	u = c.shrink(u)
	below, above = c.joe.splitAt(u.q, c.joe.distort(u.logQ()), c.logRatio(v))
	return below / c.delta, above / c.delta
}

func (c *bb8) h(u, v prob) prob {
	r := c.logRatio(v)
	return fromLog(r - c.joe.kappa()*spread(c.joe.distort(c.shrink(u).logQ()), r))
}

func (c *bb8) hInv(u, p prob) prob {
	ratio := solveRatio(c.joe.distort(c.shrink(u).logQ()), c.joe.kappa(), -p.log())
	return c.expand(c.joe.restore(c.timesTop(ratio)), ratio)
}

func (c *bb8) timesTop(ratio prob) prob { return prob{c.top.p * ratio.p, c.top.q + c.top.p*ratio.q} }

// expand inverts shrink. Near 1 it needs the ratio a(delta v)/a(delta) too.
func (c *bb8) expand(shrunk, ratio prob) prob {
	v := shrunk.p / c.delta
	switch {
	case v < 0.99:
		return prob{v, 1 - v}
	case c.delta == 1:
		return shrunk
	}
	return prob{v, (1 - c.delta) / c.delta * expm1(log1p(c.top.p*ratio.q/c.top.q)/c.joe.theta)}
}

func (c *bb8) tau() float64 {
	return archimedeanTau(func(u prob) float64 {
		shrunk := c.shrink(u)
		a := c.joe.distort(shrunk.logQ())
		return -c.logRatio(u) / a.q * a.p * shrunk.q / (c.joe.theta * c.delta)
	})
}

func (c *bb8) tails() (lower, upper float64) {
	if c.delta < 1 {
		return 0, 0
	}
	return c.joe.tails()
}
