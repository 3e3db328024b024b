package copula

import (
	"math"

	"tailwatch/internal/models/vec"
)

var gumbelFamily = family{
	name:      Gumbel,
	rotatable: true,
	params:    []parameter{{name: "theta", valid: span{1, 100}, fitted: span{1, 50}, maxStep: 2}},
	build:     func(theta, _ float64) scorer { return gumbel{theta} },
	start:     func(tau float64) []float64 { return []float64{1 / (1 - 0.95*tau)} },
}

// gumbel has the generator (-ln u)^theta. With x = -ln u, y = -ln v and z = (x^theta + y^theta)^(1/theta),
// C = exp(-z). BB1 and BB6 raise other generators to a power in the same way, and share the functions below.
type gumbel struct{ theta float64 }

// powerSum returns ln z, its derivative by ln x, and its derivative by the power.
func powerSum(power, logX, logY float64) (logZ, shareX, dPower float64) {
	ratio := math.Exp(-power * math.Abs(logX-logY))
	return powerSumFrom(power, logX, logY, ratio, math.Log(1+ratio))
}

// powerSumFrom takes the ratio of the smaller power to the larger, and ln(1 + ratio).
func powerSumFrom(power, logX, logY, ratio, logSum float64) (logZ, shareX, dPower float64) {
	excess, smaller := logSum/power, ratio/(1+ratio)
	return max(logX, logY) + excess, 0.5 + math.Copysign(0.5-smaller, logX-logY), (-math.Abs(logX-logY)*smaller - excess) / power
}

// growth is ln(z/x), accurate even when y is far below x.
func growth(power, x, y float64) float64 { return softplus(power*math.Log(y/x)) / power }

// powerPartner returns the y at which growth is g.
func powerPartner(power, x, g float64) float64 { return x * math.Exp(logExpm1(power*g)/power) }

// gumbelGrowthBound is at least the g that solves x (exp(g) - 1) + (power - 1) g = target: it solves the equation
// with exp(g) cut after the square, and without the linear term.
func gumbelGrowthBound(power, x, target float64) float64 {
	linear := x + power - 1
	g := 2 * target / (linear + math.Sqrt(linear*linear+2*x*target))
	if g > 1 {
		return min(g, log1p(target/x))
	}
	return g
}

// The density is C (x y)^(theta-1) z^(1 - 2 theta) (z + theta - 1) / (u v).
func (c gumbel) score(u, v *margin) Score {
	logZ, _, dLogZ := powerSum(c.theta, u.logX, v.logX)
	return withFactor(c.assemble(u, v, logZ, dLogZ, math.Exp(logZ)))
}

// assemble leaves the density's last factor to the caller, as it does in the other families.
func (c gumbel) assemble(u, v *margin, logZ, dLogZ, z float64) (_ Score, last float64) {
	last = z + (c.theta - 1)
	return Score{
		LogPDF: u.x + v.x - z + (c.theta-1)*(u.logX+v.logX) + (1-2*c.theta)*logZ,
		D1:     u.logX + v.logX - 2*logZ + (1-2*c.theta-z)*dLogZ + (z*dLogZ+1)/last,
	}, last
}

func (c gumbel) split(u, v prob) (below, above float64) {
	x := -u.log()
	return share(u.p, -x*expm1(growth(c.theta, x, -v.log())))
}

// h is (C/u) (x/z)^(theta-1).
func (c gumbel) h(u, v prob) prob {
	x := -u.log()
	g := growth(c.theta, x, -v.log())
	return fromLog(-x*expm1(g) - (c.theta-1)*g)
}

// logHBatch is ln h for several x.
func (c gumbel) logHBatch(x *Batch, y float64) (g Batch) {
	for i := range g {
		g[i] = y / x[i]
	}
	vec.Log(g[:])
	var rest Batch
	for i := range g {
		rest[i] = -c.theta * math.Abs(g[i])
	}
	vec.Exp(rest[:])
	vec.Log1p(rest[:])
	for i := range g {
		g[i] = max(g[i], 0) + rest[i]/c.theta
	}
	rise := g
	vec.Expm1(rise[:])
	for i := range g {
		g[i] = -x[i]*rise[i] - (c.theta-1)*g[i]
	}
	return g
}

func (c gumbel) hInv(u, p prob) prob {
	x, target := -u.log(), -p.log()
	bound := gumbelGrowthBound(c.theta, x, target)
	g := solveRising(func(g float64) (float64, float64) {
		rise := x * expm1(g)
		return rise + (c.theta-1)*g - target, rise + x + (c.theta - 1)
	}, 0, bound, bound)
	return fromLog(-powerPartner(c.theta, x, g))
}

func (c gumbel) tau() float64 { return 1 - 1/c.theta }

func (c gumbel) tails() (lower, upper float64) { return 0, upperTail(c.theta) }

// upperTail is the upper tail dependence of an Archimedean copula whose generator vanishes at 1 like (1-u)^power.
func upperTail(power float64) float64 { return 2 - math.Exp2(1/power) }
