package coes

import "math"

// link maps the real line to a copula parameter, within limits.
type link struct {
	curve    func(x float64) (value, slope float64)
	inverse  func(value float64) float64
	lo, hi   float64
	maxLag   float64                   // bounds |a|, so that the recursion forgets its past whatever the data
	maxStep  float64                   // the furthest x moves in one iteration of a fit
	guess    func(tau float64) float64 // a rough value for a Kendall's tau
	interior [2]float64                // a dynamic fit starts between these values, clear of the limits
}

// apply clamps the curve. A value that passes a limit only by rounding keeps its slope, so that a fit can leave it.
func (l *link) apply(x float64) (value, slope float64) {
	value, slope = l.curve(x)
	if value >= l.lo && value <= l.hi {
		return value, slope
	}
	clamped := min(max(value, l.lo), l.hi)
	if math.Abs(clamped-value) > 1e-12*math.Abs(clamped) {
		slope = 0
	}
	return clamped, slope
}

// halfTanh is tanh(x/2), the paper's modified logistic function.
func halfTanh(x float64) (value, slope float64) {
	value = 1 - 2/(1+math.Exp(x))
	return value, (1 - value*value) / 2
}

func positive(tau float64) float64 { return min(max(tau, 0.02), 0.92) }

var (
	gumbelLink = link{
		curve:   func(x float64) (float64, float64) { return 1 + x*x, 2 * x },
		inverse: func(value float64) float64 { return math.Sqrt(value - 1) },
		guess:   func(tau float64) float64 { return 1 / (1 - positive(tau)) },
		lo:      1.0001, hi: 17, maxLag: 0.12, maxStep: 0.5, interior: [2]float64{1.01, 16},
	}
	claytonLink = link{
		curve:   func(x float64) (float64, float64) { return x * x, 2 * x },
		inverse: math.Sqrt,
		guess:   func(tau float64) float64 { return 2 * positive(tau) / (1 - positive(tau)) },
		lo:      1e-4, hi: 32, maxLag: 0.085, maxStep: 0.7, interior: [2]float64{0.02, 30},
	}
	weightLink = link{
		curve: func(x float64) (float64, float64) {
			root, slope := halfTanh(x)
			return root * root, 2 * root * slope
		},
		inverse: func(value float64) float64 { return 2 * math.Atanh(math.Sqrt(value)) },
		guess:   func(float64) float64 { return 0.5 },
		lo:      1e-4, hi: 1 - 1e-4, maxLag: 2.5, maxStep: 1, interior: [2]float64{0.02, 0.98},
	}
	rhoLink = link{
		curve:   halfTanh,
		inverse: func(value float64) float64 { return 2 * math.Atanh(value) },
		guess:   func(tau float64) float64 { return 0.999 * math.Sin(math.Pi/2*tau) },
		lo:      -0.999, hi: 0.999, maxLag: 2, maxStep: 1, interior: [2]float64{-0.998, 0.998},
	}
	tailLink = link{
		curve: func(x float64) (float64, float64) {
			value := 1 / (1 + math.Exp(-x))
			return value, value * (1 - value)
		},
		inverse: func(value float64) float64 { return math.Log(value / (1 - value)) },
		guess:   positive,
		lo:      1e-4, hi: 0.97, maxLag: 3.8, maxStep: 1.5, interior: [2]float64{0.01, 0.96},
	}
	nuLink = link{
		curve:   func(x float64) (float64, float64) { return -1 / x, 1 / (x * x) },
		inverse: func(value float64) float64 { return -1 / value },
		guess:   func(float64) float64 { return 6 },
		lo:      2, hi: 50, maxStep: 0.1, interior: [2]float64{2, 50},
	}
)

// slot is one parameter of a day's copula.
type slot struct {
	name string
	*link
	meaning string
}

var (
	weightSlot = slot{"weight", &weightLink,
		"The share of the mixture's first copula: the G of GC and GrG, the rG of rGrC, the C of CrC."}
	gumbelSlot = slot{"gumbel", &gumbelLink,
		"The Gumbel copula's parameter: 1 is independence, and more means that large gains come together more often."}
	rotatedGumbelSlot = slot{"rotated_gumbel", &gumbelLink,
		"The rotated Gumbel copula's parameter: 1 is independence, and more means that large losses come together more often."}
	claytonSlot = slot{"clayton", &claytonLink,
		"The Clayton copula's parameter: 0 is independence, and more means that large losses come together more often."}
	rotatedClaytonSlot = slot{"rotated_clayton", &claytonLink,
		"The rotated Clayton copula's parameter: 0 is independence, and more means that large gains come together more often."}
	rhoSlot = slot{"rho", &rhoLink,
		"The correlation between entity and system in the normal or t copula."}
	nuSlot = slot{"nu", &nuLink,
		"The t copula's degrees of freedom: fewer means that extremes of either sign come together more often."}
	upperTailSlot = slot{"upper_tail", &tailLink,
		"The SJC copula's upper tail coefficient: the chance of an extreme gain of one party, given one of the other."}
	lowerTailSlot = slot{"lower_tail", &tailLink,
		"The SJC copula's lower tail coefficient: the chance of an extreme loss of one party, given one of the other."}
)

const measurePrefix = "copula_"

// Term explains one of the names that Model.Current gives.
type Term struct {
	Name, Meaning string
}

// Vocabulary lists every name under which a copula parameter is published.
func Vocabulary() []Term {
	var terms []Term
	for _, s := range []*slot{
		&weightSlot, &gumbelSlot, &rotatedGumbelSlot, &claytonSlot, &rotatedClaytonSlot, &rhoSlot, &nuSlot,
		&upperTailSlot, &lowerTailSlot,
	} {
		terms = append(terms, Term{measurePrefix + s.name, s.meaning})
	}
	return terms
}
