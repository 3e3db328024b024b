package copula

import "math"

// These are h and hInv, step by step, for the families that vines choose most and that spend their time on logarithms
// and powers. The derivations stand with the plain twins, in each family's file.

// growths replaces each y by growth(power, x, y).
func growths(power float64, x, y *column) *column {
	for i := range y {
		y[i] /= x[i]
	}
	return y.log().scale(power).softplus().scale(1 / power)
}

// powerPartners replaces each g by powerPartner(power, x, g).
func powerPartners(power float64, x, g *column) *column {
	return g.scale(power).logExpm1().scale(1 / power).exp().times(x)
}

func (c gumbel) hRun(u, v *probs) {
	logU, g := u.logs(), v.logs()
	logH := *growths(c.theta, &logU, &g)
	v.setLogs(logH.expm1().times(&logU).add(1-c.theta, &g))
}

func (c gumbel) hInvRun(u, p *probs) {
	logU, logP := u.logs(), p.logs()
	var g column
	for i := range g {
		g[i] = gumbelGrowthBound(c.theta, -logU[i], -logP[i])
	}
	g.solveRising(func(g, value, slope *column) {
		*value = *g
		for i, excess := range value.expm1() {
			rise := -logU[i] * excess
			value[i], slope[i] = rise+(c.theta-1)*g[i]+logP[i], rise-logU[i]+(c.theta-1)
		}
	})
	p.setLogs(powerPartners(c.theta, &logU, &g))
}

func (c clayton) hRun(u, v *probs) {
	logU, logV := u.logs(), v.logs()
	v.setLogs(logV.scale(-c.theta).logExpm1().add(c.theta, &logU).softplus().scale(-(1 + c.theta) / c.theta))
}

func (c clayton) hInvRun(u, p *probs) {
	logU, logP := u.logs(), p.logs()
	p.setLogs(logP.scale(-c.theta/(1+c.theta)).logExpm1().add(-c.theta, &logU).softplus().scale(-1 / c.theta))
}

func (c bb1) inners(u *probs) column {
	x := u.logs()
	return *x.scale(-c.theta).expm1()
}

func (c bb1) hRun(u, v *probs) {
	x, g := c.inners(u), c.inners(v)
	rise := *growths(c.delta, &x, &g)
	for i, excess := range rise.expm1() {
		rise[i] = x[i] / (1 + x[i]) * excess
	}
	v.setLogs(rise.log1p().scale(-(1+c.theta)/c.theta).add(1-c.delta, &g))
}

func (c bb1) hInvRun(u, p *probs) {
	x, logP, power := c.inners(u), p.logs(), 1+1/c.theta
	var weight, g column
	for i := range g {
		weight[i] = x[i] / (1 + x[i])
		g[i] = c.growthBound(weight[i], -logP[i])
	}
	g.solveRising(func(g, value, slope *column) {
		rise := *g
		*value = *rise.expm1().times(&weight)
		for i, logRise := range value.log1p() {
			value[i], slope[i] = power*logRise+(c.delta-1)*g[i]+logP[i], power*(rise[i]+weight[i])/(1+rise[i])+(c.delta-1)
		}
	})
	p.setLogs(powerPartners(c.delta, &x, &g).log1p().scale(-1 / c.theta))
}

// distortRun replaces each u by a(u).
func (c joe) distortRun(u *probs) *probs {
	lnQ := u.flip().logs()
	for i := range lnQ {
		lnQ[i] = c.exponent(lnQ[i])
	}
	return u.setLogs(&lnQ).flip()
}

// restoreRun inverts distortRun.
func (c joe) restoreRun(a *probs) {
	lnQ := a.flip().logs()
	a.setLogs(lnQ.scale(1 / c.theta)).flip()
}

// setH sets h to exp(r - kappa spread(a, r)).
func (c joe) setH(h, a *probs, r *column) {
	spreads := *r
	for i, excess := range spreads.expm1() {
		spreads[i] = -a[i].p / a[i].q * excess
	}
	h.setLogs(r.add(-c.kappa(), spreads.log1p()))
}

// solveRatios replaces each p by solveRatio(a, kappa, -ln p).
func solveRatios(a *probs, kappa float64, p *probs) {
	logP := p.logs()
	var odds, s column
	for i := range s {
		odds[i] = a[i].q / a[i].p
		s[i] = p[i].q / odds[i]
	}
	for i, bound := range s.log1p() {
		s[i] = min(p[i].q/(odds[i]+kappa*p[i].p), bound)
		if kappa*s[i] > -logP[i] {
			s[i] = -logP[i] / kappa
		}
	}
	s.solveRising(func(s, value, slope *column) {
		fall, ratio := *s, logP
		fall.expm1()
		for i, excess := range ratio.add(kappa, s).expm1() {
			value[i], slope[i] = odds[i]*fall[i]+excess, odds[i]*(fall[i]+1)+kappa*(1+excess)
		}
	})
	p.setLogs(logP.add(kappa, &s))
	for i, fall := range s.expm1().times(&odds) {
		if fall < 0.9 {
			p[i] = prob{1 - fall, fall}
		}
	}
}

func (c joe) hRun(u, v *probs) {
	r := c.distortRun(v).logs()
	c.setH(v, c.distortRun(u), &r)
}

func (c joe) hInvRun(u, p *probs) {
	solveRatios(c.distortRun(u), c.kappa(), p)
	c.restoreRun(p)
}

// distortRun replaces each u by a(delta u).
func (c *bb8) distortRun(u *probs) *probs {
	for i := range u {
		u[i] = c.shrink(u[i])
	}
	return c.joe.distortRun(u)
}

func (c *bb8) hRun(u, v *probs) {
	a := *v
	var ratio column
	for i := range c.distortRun(&a) {
		ratio[i] = a[i].p * c.perTop
	}
	r := ratio
	for i := range r.log() {
		if ratio[i] >= 0.99 {
			r[i] = c.logRatio(v[i])
		}
	}
	c.joe.setH(v, c.distortRun(u), &r)
}

func (c *bb8) hInvRun(u, p *probs) {
	solveRatios(c.distortRun(u), c.joe.kappa(), p)
	var shrunk probs
	for i, ratio := range p {
		shrunk[i] = c.timesTop(ratio)
	}
	c.joe.restoreRun(&shrunk)
	for i, ratio := range p {
		p[i] = c.expand(shrunk[i], ratio)
	}
}

// decays returns exp(-theta u).
func (c frank) decays(u *probs) (a column) {
	for i := range u {
		a[i] = -c.theta * u[i].p
	}
	return *a.exp()
}

func (c frank) hRun(u, v *probs) {
	a, b := c.decays(u), c.decays(v)
	var lower, upper column
	for i := range v {
		lower[i], upper[i] = -c.theta*v[i].p, -c.theta*v[i].q
	}
	lower.expm1().times(&a)
	for i, above := range upper.expm1().times(&b) {
		share := 1 / (lower[i] + above)
		v[i] = prob{lower[i] * share, above * share}
	}
}

func (c frank) hInvRun(u, p *probs) {
	weight := c.decays(u)
	var fall column
	for i := range p {
		weight[i] *= p[i].q
		fall[i] = p[i].p * c.norm / (weight[i] + p[i].p)
	}
	logs := fall
	for i, logRest := range logs.scale(-1).log1p() {
		if fall[i] >= 0.99 {
			logRest = math.Log((weight[i] + p[i].p*c.end) / (weight[i] + p[i].p))
		}
		p[i] = plain(-logRest / c.theta)
	}
}
