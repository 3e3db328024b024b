package copula

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"
)

// correlation holds what the normal and the t copula share.
type correlation struct {
	rho       float64
	precision float64 // 1/(1 - rho^2)
	residual  float64 // sqrt(1 - rho^2)
	logScale  float64 // -ln residual
}

func newCorrelation(rho float64) correlation {
	variance := (1 - rho) * (1 + rho)
	return correlation{rho, 1 / variance, math.Sqrt(variance), -math.Log(variance) / 2}
}

// form returns Q = (x^2 - 2 rho x y + y^2)/(1 - rho^2) and its derivative by rho.
func (c correlation) form(x, y float64) (form, dRho float64) {
	gap := x - c.rho*y
	form = gap*gap*c.precision + y*y
	return form, 2 * (c.rho*form - x*y) * c.precision
}

func (c correlation) tau() float64 { return 2 / math.Pi * math.Asin(c.rho) }

var legendreNodes, legendreWeights = func() (nodes, weights [12]float64) {
	quad.Legendre{}.FixedLocations(nodes[:], weights[:], 0, 1)
	return nodes, weights
}()

// splitElliptical integrates Plackett's identity, dC/drho = g(Q)/(2 pi sqrt(1 - rho^2)), from rho = -1, where C is
// max(u + v - 1, 0). Every term is positive, so a tiny result keeps its digits. With rho = tanh(s) and t = exp(s),
//
//	C = max(u + v - 1, 0) + 1/pi Integral g(a (1 + 1/t^2) + b (1 + t^2)) t/(1 + t^2) ds,
//
// where a = (x + y)^2/4 and b = (x - y)^2/4. The function radial returns g and the rate -g'/g. Panels run outward from
// near the integrand's peak, each as wide as the local rate allows, until they add nothing.
func (c correlation) splitElliptical(u, v prob, x, y float64, radial func(form float64) (g, rate float64),
) (below, above float64) {
	a, b := (x+y)*(x+y)/4, (x-y)*(x-y)/4
	end := math.Atanh(c.rho)
	peak := min(math.Log((a+0.5)/(b+0.5))/4, end)
	sum := 0.0
	for _, direction := range [...]float64{-1, 1} {
		for s := peak; direction < 0 || s < end; {
			square := math.Exp(2 * s)
			moving := a/square + b*square
			_, rate := radial(a + b + moving)
			next := min(s+direction*3/(3+rate*moving), end)
			panel := 0.0
			for i, node := range legendreNodes {
				t := math.Exp(s + node*(next-s))
				g, _ := radial((a/(t*t) + b) * (1 + t*t))
				panel += legendreWeights[i] * g * t / (1 + t*t)
			}
			panel *= math.Abs(next - s)
			sum, s = sum+panel, next
			if !(panel > 1e-14*sum) {
				break
			}
		}
	}
	below = max(min(u.p, v.p)-min(u.q, v.q), 0) + sum/math.Pi
	return below, u.p - below
}
