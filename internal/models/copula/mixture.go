package copula

import (
	"math"
	"math/rand/v2"
)

// mixture is weight times first plus (1 - weight) times second.
type mixture struct {
	weight        float64
	first, second Copula
}

// Blend returns the log density of a mixture from its components' log densities, with its derivatives by the first
// of them (the posterior probability of that component) and by the weight, which lies strictly between 0 and 1.
func Blend(weight, first, second float64) (logPDF, posterior, dWeight float64) {
	top := max(first, second)
	a, b := 1.0, math.Exp(-math.Abs(first-second))
	if second > first {
		a, b = b, a
	}
	density := weight*a + (1-weight)*b
	return top + math.Log(density), weight * a / density, (a - b) / density
}

func (m mixture) average(first, second float64) float64 { return m.weight*first + (1-m.weight)*second }

func (m mixture) LogPDF(u, v float64) float64 {
	logPDF, _, _ := Blend(m.weight, m.first.LogPDF(u, v), m.second.LogPDF(u, v))
	return logPDF
}

func (m mixture) CDF(u, v float64) float64 { return m.average(m.first.CDF(u, v), m.second.CDF(u, v)) }
func (m mixture) H1(u, v float64) float64  { return m.average(m.first.H1(u, v), m.second.H1(u, v)) }
func (m mixture) H2(u, v float64) float64  { return m.average(m.first.H2(u, v), m.second.H2(u, v)) }

func (m mixture) H1Batch(u Batch, v float64) Batch {
	h, second := m.first.H1Batch(u, v), m.second.H1Batch(u, v)
	for i := range h {
		h[i] = m.average(h[i], second[i])
	}
	return h
}

func (m mixture) HInv1(u, p float64) float64 {
	u, p = Clip(u), Clip(p)
	return m.solveBetween(m.first.HInv1(u, p), m.second.HInv1(u, p), func(v float64) (float64, float64) {
		return m.H1(u, v) - p, math.Exp(m.LogPDF(u, v))
	})
}

func (m mixture) HInv2(p, v float64) float64 {
	p, v = Clip(p), Clip(v)
	return m.solveBetween(m.first.HInv2(p, v), m.second.HInv2(p, v), func(u float64) (float64, float64) {
		return m.H2(u, v) - p, math.Exp(m.LogPDF(u, v))
	})
}

// solveBetween finds the mixture's quantile between its components' quantiles. It works on the scale of the
// shifted logit, where the tolerance is relative at both ends of the unit interval.
func (m mixture) solveBetween(a, b float64, f func(x float64) (value, slope float64)) float64 {
	const shift = 25 // makes the logit of every clipped value positive
	logit := func(x float64) float64 { return shift + math.Log(x/(1-x)) }
	logistic := func(s float64) float64 { return 1 / (1 + math.Exp(shift-s)) }
	a, b = logit(a), logit(b)
	lo, hi := min(a, b), max(a, b)
	s := solveRising(func(s float64) (float64, float64) {
		x := logistic(s)
		value, slope := f(x)
		return value, slope * x * (1 - x)
	}, lo, hi, m.average(a, b))
	return Clip(logistic(clamp(s, lo, hi)))
}

func (m mixture) Draw(rng *rand.Rand) (u, v float64) {
	if rng.Float64() < m.weight {
		return m.first.Draw(rng)
	}
	return m.second.Draw(rng)
}

// Tau is the concordance of two independent draws, which come from the same component or from different ones.
// Only the cross term, 4 E[C2(U, V)] - 1 under the first component, needs quadrature.
func (m mixture) Tau() float64 {
	const step = 0.1
	cross := 4*integrateUnit(step, func(u prob) float64 {
		return integrateUnit(step, func(p prob) float64 { return m.second.CDF(u.p, m.first.HInv1(u.p, p.p)) })
	}) - 1
	return m.average(m.average(m.first.Tau(), cross), m.average(cross, m.second.Tau()))
}

func (m mixture) TailDependence() (lower, upper float64) {
	lower1, upper1 := m.first.TailDependence()
	lower2, upper2 := m.second.TailDependence()
	return m.average(lower1, lower2), m.average(upper1, upper2)
}

func (m mixture) Exchangeable() bool { return m.first.Exchangeable() && m.second.Exchangeable() }
