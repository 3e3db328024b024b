package copula

import "math"

var frankFamily = family{
	name:   Frank,
	params: []parameter{{name: "theta", valid: span{-35, 35}, fitted: span{-35, 35}, maxStep: 5}},
	build:  func(theta, _ float64) scorer { return newFrank(theta) },
	start: func(tau float64) []float64 {
		size := math.Abs(tau)
		return []float64{tau * (9 - 8*size + 3*size*size) / (1 - size)}
	},
}

// frank has the generator -ln((1 - exp(-theta u)) / (1 - exp(-theta))), for theta of either sign.
type frank struct {
	theta    float64
	end      float64 // exp(-theta)
	norm     float64 // 1 - exp(-theta)
	logScale float64 // ln(theta norm)
}

func newFrank(theta float64) frank {
	if math.Abs(theta) < 1e-20 {
		theta = 1e-20 // independence to the last digit, without 0/0
	}
	norm := -math.Expm1(-theta)
	return frank{theta, math.Exp(-theta), norm, math.Log(theta * norm)}
}

// The density is theta norm a b / (a + b - a b - end)^2, with a = exp(-theta u) and b = exp(-theta v).
func (c frank) score(u, v *margin) Score {
	if math.Abs(c.theta) < 1e-5 {
		slope := (u.q - u.p) * (v.q - v.p) / 2 // the root cancels, and the first order is exact to 1e-10
		return Score{LogPDF: c.theta * slope, D1: slope}
	}
	a, b := math.Exp(-c.theta*u.p), math.Exp(-c.theta*v.p)
	root := a*(1-b) + (b - c.end)
	dRoot := c.end - u.p*a*(1-b) - v.p*b*(1-a)
	return Score{
		LogPDF: c.logScale - c.theta*(u.p+v.p) - math.Log(root*root),
		D1:     1/c.theta + c.end/c.norm - u.p - v.p - 2*dRoot/root,
	}
}

// odds returns h and 1 - h up to a common factor. They add up to the density's root.
func (c frank) odds(u, v prob) (below, above float64) {
	b := fromLog(-math.Abs(c.theta) * v.p)
	if c.theta < 0 {
		b = prob{1 / b.p, -b.q / b.p}
	}
	return math.Exp(-c.theta*u.p) * b.q, -b.p * expm1(-c.theta*v.q)
}

func (c frank) split(u, v prob) (below, above float64) {
	if product := expm1(-c.theta*u.p) * expm1(-c.theta*v.p) / c.norm; product < 0.5 {
		below = -log1p(-product) / c.theta
	} else {
		first, second := c.odds(u, v)
		below = -math.Log((first+second)/c.norm) / c.theta
	}
	return below, u.p - below
}

func (c frank) h(u, v prob) prob {
	below, above := c.odds(u, v)
	return prob{below / (below + above), above / (below + above)}
}

func (c frank) hInv(u, p prob) prob {
	weight := math.Exp(-c.theta*u.p) * p.q
	var v float64
	if fall := p.p * c.norm / (weight + p.p); fall < 0.99 {
		v = -log1p(-fall) / c.theta
	} else {
		v = -math.Log((weight+p.p*c.end)/(weight+p.p)) / c.theta
	}
	return prob{v, 1 - v}
}

// tau is 1 - 4 (1 - D)/theta, with D Debye's first function.
func (c frank) tau() float64 {
	if math.Abs(c.theta) < 0.02 {
		return c.theta / 9 * (1 - c.theta*c.theta/100)
	}
	return 1 - 4/c.theta*integrateUnit(1.0/32, func(u prob) float64 {
		return 1 - c.theta*u.p/math.Expm1(c.theta*u.p)
	})
}

func (frank) tails() (lower, upper float64) { return 0, 0 }
