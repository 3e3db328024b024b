package copula

import "math"

// prob is a probability p with its complement q. The smaller of the two is accurate to the last digits, so a
// reflection loses nothing.
type prob struct{ p, q float64 }

func clipped(u float64) prob {
	u = Clip(u)
	return prob{u, 1 - u}
}

// inside keeps u just far enough from 0 and 1 for the kernels' powers not to overflow.
func inside(u float64) prob {
	const nearest = 1e-30
	return prob{clamp(u, nearest, 1), clamp(1-u, nearest, 1)}
}

// fromLog returns the probability whose logarithm is x.
func fromLog(x float64) prob {
	// Above -0.01, 1 - exp(x) would lose more than two digits.
	if x > -0.01 {
		q := -expm1(x)
		return prob{1 - q, q}
	}
	p := math.Exp(x)
	return prob{p, 1 - p}
}

func (u prob) flip(reflect bool) prob {
	if reflect {
		return prob{u.q, u.p}
	}
	return u
}

func (u prob) log() float64 {
	if u.q < 0.01 {
		return log1p(-u.q)
	}
	return math.Log(u.p)
}

// logQ is ln(1 - u).
func (u prob) logQ() float64 { return prob{u.q, u.p}.log() }

// share returns the two parts of total, given the logarithm of the first one's share.
func share(total, logShare float64) (first, rest float64) {
	s := fromLog(logShare)
	return total * s.p, total * s.q
}

// expm1 and log1p are quicker than their namesakes. They use the plain function where it loses at most two digits,
// and a series elsewhere.
func expm1(x float64) float64 {
	if math.Abs(x) < 0.01 {
		return x + x*x*(1.0/2+x*(1.0/6+x*(1.0/24+x*(1.0/120+x*(1.0/720+x*(1.0/5040))))))
	}
	return math.Exp(x) - 1
}

func log1p(x float64) float64 {
	if math.Abs(x) < 0.01 {
		s := x / (2 + x)
		square := s * s
		return s * (2 + square*(2.0/3+square*(2.0/5+square*(2.0/7))))
	}
	return math.Log(1 + x)
}

// softplus is ln(1 + exp(x)).
func softplus(x float64) float64 {
	if x > 36 {
		return x
	}
	return log1p(math.Exp(x))
}

// logExpm1 is ln(exp(x) - 1), the inverse of softplus.
func logExpm1(x float64) float64 {
	if x > 36 {
		return x
	}
	return math.Log(expm1(x))
}

// margin is one coordinate of an observation, with the logarithms that the densities need.
type margin struct {
	prob
	x    float64 // -ln u
	logX float64 // ln(-ln u)
	lnQ  float64 // ln(1 - u)
}

func newMargin(u prob) margin {
	x := -u.log()
	return margin{prob: u, x: x, logX: math.Log(x), lnQ: u.logQ()}
}

// solveRising finds the zero of a rising function in [lo, hi], with lo >= 0, by Newton's method from start.
// It bisects whenever a step would leave the bracket. The step that ends it is so small that the next would be lost
// in rounding.
func solveRising(f func(x float64) (value, slope float64), lo, hi, start float64) float64 {
	x, found := start, false
	for round := 0; !found && round < maxNewtonSteps; round++ {
		value, slope := f(x)
		x, lo, hi, found = newtonStep(x, lo, hi, value, slope)
	}
	return x
}

const maxNewtonSteps = 100

func newtonStep(x, lo, hi, value, slope float64) (next, nextLo, nextHi float64, found bool) {
	step := value / slope
	if size := math.Abs(step); size <= 1e-7 && size <= 1e-7*x {
		return x - step, lo, hi, true
	}
	if value > 0 {
		hi = x
	} else {
		lo = x
	}
	if x -= step; !(x > lo && x < hi) {
		x = (lo + hi) / 2
	}
	return x, lo, hi, hi-lo <= 1e-15*hi
}

// integrateUnit integrates over (0, 1) by the tanh-sinh rule, which tolerates singular ends, with about 6/step nodes.
func integrateUnit(step float64, f func(u prob) float64) float64 {
	sum := f(prob{0.5, 0.5}) / 4
	for t := step; t < 3; t += step {
		q := 1 / (1 + math.Exp(math.Pi*math.Sinh(t)))
		sum += q * (1 - q) * math.Cosh(t) * (f(prob{q, 1 - q}) + f(prob{1 - q, q}))
	}
	return math.Pi * step * sum
}

// archimedeanTau is 1 + 4 times the integral of phi/phi', given -phi/phi' for the generator phi.
func archimedeanTau(ratio func(u prob) float64) float64 { return 1 - 4*integrateUnit(1.0/32, ratio) }
