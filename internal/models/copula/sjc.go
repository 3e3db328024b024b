package copula

import "math"

// Beyond 0.97, the powers that a tail coefficient calls for underflow.
var sjcFamily = family{
	name: SJC,
	params: []parameter{
		{name: "upper_tail", valid: span{tiny, 0.975}, fitted: span{1e-4, 0.97}, maxStep: 2, scale: logScale},
		{name: "lower_tail", valid: span{tiny, 0.975}, fitted: span{1e-4, 0.97}, maxStep: 2, scale: logScale},
	},
	build: func(upper, lower float64) scorer { return newSJC(upper, lower) },
	start: func(tau float64) []float64 { return []float64{max(tau, 0.01), max(tau, 0.01)} },
}

// sjc is Patton's symmetrised Joe-Clayton copula: the even mixture of a BB7 and a rotated BB7 that both have the
// given tail coefficients.
type sjc struct{ upper, lower tailPowers }

// tailPowers are the values of BB7's theta and delta that give one tail coefficient, with their derivatives by it.
type tailPowers struct{ theta, dTheta, delta, dDelta float64 }

func newTailPowers(tail float64) tailPowers {
	theta, delta := math.Ln2/math.Log(2-tail), -math.Ln2/math.Log(tail)
	return tailPowers{theta, theta * theta / (math.Ln2 * (2 - tail)), delta, delta * delta / (math.Ln2 * tail)}
}

func newSJC(upper, lower float64) sjc { return sjc{newTailPowers(upper), newTailPowers(lower)} }

func (c sjc) halves() (plain, rotated bb7) {
	return bb7{joe{c.upper.theta}, c.lower.delta}, bb7{joe{c.lower.theta}, c.upper.delta}
}

func (c sjc) score(u, v *margin) Score {
	plain, rotated := c.halves()
	first, second := plain.scoreLogs(u.lnQ, v.lnQ), rotated.scoreLogs(-u.x, -v.x)
	logPDF, posterior, _ := Blend(0.5, first.LogPDF, second.LogPDF)
	return Score{
		LogPDF: logPDF,
		D1:     posterior*first.D1*c.upper.dTheta + (1-posterior)*second.D2*c.upper.dDelta,
		D2:     posterior*first.D2*c.lower.dDelta + (1-posterior)*second.D1*c.lower.dTheta,
	}
}

func (c sjc) copula() Copula {
	plain, rotated := c.halves()
	return mixture{0.5, rotate(plain, 0), rotate(rotated, 180)}
}
