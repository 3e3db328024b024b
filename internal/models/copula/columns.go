package copula

import (
	"math"

	"tailwatch/internal/models/vec"
)

// A fit spends its time on logarithms and powers. The functions here score a run of observations step by step, so
// that each of those steps is one call of package vec. Each family's score method is the plain twin, and both end in
// the same formulas.

// MaxRun is the most observations that are scored together.
const MaxRun = 64

// column holds one quantity for a run.
type column [MaxRun]float64

func repeated(value float64) (c column) {
	for i := range c {
		c[i] = value
	}
	return c
}

// runScorer is a scorer that can take up to MaxRun observations at once.
type runScorer interface {
	scoreRun(u, v []margin, scores []Score)
}

// logsOf returns the logarithms of the first n values.
func logsOf(values *column, n int) column {
	logs := *values
	vec.Log(logs[:n])
	return logs
}

func expsOf(values *column, n int) column {
	exps := *values
	vec.Exp(exps[:n])
	return exps
}

// fromLogAndExp is fromLog, given p = exp(x).
func fromLogAndExp(x, p float64) prob {
	if x > -0.01 {
		return fromLog(x)
	}
	return prob{p, 1 - p}
}

// powerSums holds the results of powerSum, and z itself.
type powerSums struct{ logZ, shareX, dPower, z column }

func (s *powerSums) set(powers []float64, logX, logY *column) {
	var ratio column
	for i, power := range powers {
		ratio[i] = -power * math.Abs(logX[i]-logY[i])
	}
	vec.Exp(ratio[:len(powers)])
	logSum := ratio
	vec.Log1p(logSum[:len(powers)])
	for i, power := range powers {
		s.logZ[i], s.shareX[i], s.dPower[i] = powerSumFrom(power, logX[i], logY[i], ratio[i], logSum[i])
	}
	s.z = expsOf(&s.logZ, len(powers))
}

// claytonSums holds the results of claytonSum.
type claytonSums struct{ z, zx, zy, zTheta column }

func (s *claytonSums) set(thetas []float64, x, y *column) {
	var ratio, rest column
	n := len(thetas)
	for i, theta := range thetas {
		ratio[i], rest[i] = -theta*math.Abs(x[i]-y[i]), -theta*min(x[i], y[i])
	}
	vec.Exp(ratio[:n])
	vec.Expm1(rest[:n])
	for i := range n {
		rest[i] *= -ratio[i]
	}
	logSum := rest
	vec.Log1p(logSum[:n])
	for i, theta := range thetas {
		s.z[i], s.zx[i], s.zy[i], s.zTheta[i] = claytonSumFrom(theta, x[i], y[i], ratio[i], rest[i], logSum[i])
	}
}

// generators is generator for a run.
func (c joe) generators(margins []margin) (x, dTheta column) {
	var exponent, lost column
	for i := range margins {
		exponent[i] = c.exponent(margins[i].lnQ)
	}
	q := expsOf(&exponent, len(margins))
	for i := range margins {
		a := fromLogAndExp(exponent[i], q[i]).flip(true)
		// Near 1, the logarithm needs the digits of a that only its complement has.
		x[i], lost[i], dTheta[i] = a.p, 1-a.p-a.q, margins[i].lnQ*a.q/a.p
	}
	vec.Log(x[:len(margins)])
	for i := range margins {
		x[i] = -(x[i] + lost[i])
	}
	return x, dTheta
}

// falls returns exp(-z) with its complement, and the logarithm of that complement.
func falls(z *column, n int) (k [MaxRun]prob, logRest column) {
	for i := range n {
		logRest[i] = -z[i]
	}
	vec.Exp(logRest[:n])
	for i := range n {
		k[i] = fromLogAndExp(-z[i], logRest[i])
		logRest[i] = k[i].q
	}
	vec.Log(logRest[:n])
	return k, logRest
}

// addLogs completes the scores, whose densities each lack a last factor.
func addLogs(scores []Score, factors *column) {
	vec.Log(factors[:len(scores)])
	for i := range scores {
		scores[i].LogPDF += factors[i]
	}
}

// withFactor is addLogs for one score.
func withFactor(s Score, factor float64) Score {
	s.LogPDF += math.Log(factor)
	return s
}

func (c gumbel) scoreRun(u, v []margin, scores []Score) {
	thetas := repeated(c.theta)
	scoreGumbels(thetas[:len(scores)], u, v, scores)
}

// scoreGumbels gives each observation a parameter of its own.
func scoreGumbels(thetas []float64, u, v []margin, scores []Score) {
	var logX, logY, last column
	for i := range thetas {
		logX[i], logY[i] = u[i].logX, v[i].logX
	}
	var s powerSums
	s.set(thetas, &logX, &logY)
	for i, theta := range thetas {
		scores[i], last[i] = gumbel{theta}.assemble(&u[i], &v[i], s.logZ[i], s.dPower[i], s.z[i])
	}
	addLogs(scores, &last)
}

func (c clayton) scoreRun(u, v []margin, scores []Score) {
	thetas := repeated(c.theta)
	scoreClaytons(thetas[:len(scores)], u, v, scores)
}

func scoreClaytons(thetas []float64, u, v []margin, scores []Score) {
	var x, y, logScales column
	for i, theta := range thetas {
		x[i], y[i], logScales[i] = u[i].x, v[i].x, theta
	}
	vec.Log1p(logScales[:len(thetas)])
	var s claytonSums
	s.set(thetas, &x, &y)
	for i, theta := range thetas {
		scores[i] = clayton{theta, logScales[i]}.assemble(x[i]+y[i], s.z[i], s.zTheta[i])
	}
}

func (c joe) scoreRun(u, v []margin, scores []Score) {
	var qu, qv, logS, last column
	n := len(scores)
	for i := range n {
		qu[i], qv[i] = c.theta*u[i].lnQ, c.theta*v[i].lnQ
	}
	vec.Exp(qu[:n])
	vec.Exp(qv[:n])
	for i := range n {
		logS[i] = either(qu[i], qv[i])
	}
	vec.Log(logS[:n])
	for i := range n {
		scores[i], last[i] = c.assemble(u[i].lnQ, v[i].lnQ, qu[i], qv[i], logS[i])
	}
	addLogs(scores, &last)
}

func (c bb1) scoreRun(u, v []margin, scores []Score) {
	var x, y, last column
	n := len(scores)
	for i := range n {
		x[i], y[i] = c.theta*u[i].x, c.theta*v[i].x
	}
	vec.Expm1(x[:n])
	vec.Expm1(y[:n])
	logX, logY, deltas := logsOf(&x, n), logsOf(&y, n), repeated(c.delta)
	var s powerSums
	s.set(deltas[:n], &logX, &logY)
	logSum := s.z
	vec.Log1p(logSum[:n])
	for i := range n {
		scores[i], last[i] = c.assemble(u[i].x, v[i].x, x[i], y[i], logX[i]+logY[i], s.logZ[i], s.shareX[i], s.dPower[i], s.z[i], logSum[i])
	}
	addLogs(scores, &last)
}

func (c bb6) scoreRun(u, v []margin, scores []Score) {
	n := len(scores)
	x, dX := c.joe.generators(u)
	y, dY := c.joe.generators(v)
	logX, logY, deltas := logsOf(&x, n), logsOf(&y, n), repeated(c.delta)
	var s powerSums
	s.set(deltas[:n], &logX, &logY)
	k, logS := falls(&s.z, n)
	var last column
	for i := range n {
		scores[i], last[i] = c.assemble(u[i].lnQ+v[i].lnQ, x[i], dX[i], y[i], dY[i], logX[i]+logY[i],
			s.logZ[i], s.shareX[i], s.dPower[i], s.z[i], k[i], logS[i])
	}
	addLogs(scores, &last)
}

func (c bb7) scoreRun(u, v []margin, scores []Score) {
	n := len(scores)
	x, dX := c.joe.generators(u)
	y, dY := c.joe.generators(v)
	var s claytonSums
	deltas := repeated(c.delta)
	s.set(deltas[:n], &x, &y)
	k, logS := falls(&s.z, n)
	var last column
	for i := range n {
		scores[i], last[i] = c.assemble(u[i].lnQ+v[i].lnQ, x[i]+y[i], dX[i]+dY[i], s.z[i], s.zx[i]*dX[i]+s.zy[i]*dY[i], s.zTheta[i], k[i], logS[i])
	}
	addLogs(scores, &last)
}

// powers returns ln(1 - delta u), and exp of theta times that.
func (c *bb8) powers(margins []margin) (lnQ, q column) {
	for i := range margins {
		lnQ[i] = c.shrink(margins[i].prob).q
	}
	vec.Log(lnQ[:len(margins)])
	for i := range margins {
		q[i] = c.joe.theta * lnQ[i]
	}
	vec.Exp(q[:len(margins)])
	return lnQ, q
}

func (c *bb8) scoreRun(u, v []margin, scores []Score) {
	lnU, qu := c.powers(u)
	lnV, qv := c.powers(v)
	var logS, last column
	for i := range scores {
		logS[i] = c.rest(qu[i], qv[i])
	}
	vec.Log(logS[:len(scores)])
	for i := range scores {
		scores[i], last[i] = c.assemble(u[i].prob, v[i].prob, lnU[i], lnV[i], qu[i], qv[i], logS[i])
	}
	addLogs(scores, &last)
}
