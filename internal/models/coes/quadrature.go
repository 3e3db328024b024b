package coes

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/vec"
)

// The measures integrate a quantile function against the density dC(u, alpha)/du. On the scale s = logit u, a Pareto
// tail of shape xi makes the integrand fall like exp(-(1 - xi)|s|), which wide Gauss-Legendre panels follow well.
// Narrow panels cover the body, where a piecewise quantile function has its kinks. Any panel is halved while the
// density is not smooth on it, as happens near u = alpha or 1 - alpha under strong dependence.
const (
	panelNodes = len(copula.Batch{})
	bodyEdge   = 4.0 // the body is |s| < 4, or u from 1.8% to 98.2%
	bodyWidth  = 0.5
	topEdge    = 36 // beyond it, u rounds to 1
	maxDepth   = 10
	// roughness is the share of the whole mass that a panel's two highest Legendre terms may carry. The rule is exact
	// for twice their degree, so its error is far smaller.
	roughness = 3e-5
	// In the middle, |s| < 2.2 or u from 10% to 90%, the quantile function may be empirical and so rough everywhere.
	// A panel there is also halved while it carries more than middleShare of the mass.
	middleEdge  = 2.2
	middleShare = 0.06
)

// tailWidths are the panels' widths from the body outward.
var tailWidths = [...]float64{2.5, 6, 14, 45}

// panelRule is Gauss-Legendre's on [0, 1]. The probes weigh a function's values into its two highest Legendre terms.
var panelRule = func() (rule struct {
	nodes, weights [panelNodes]float64
	probes         [panelNodes][2]float64
}) {
	quad.Legendre{}.FixedLocations(rule.nodes[:], rule.weights[:], 0, 1)
	for i, node := range rule.nodes {
		x := 2*node - 1
		before, last := 1.0, x
		for n := 2.0; n < float64(panelNodes); n++ {
			before, last = last, ((2*n-1)*x*last-(n-1)*before)/n
		}
		rule.probes[i] = [2]float64{float64(2*panelNodes-3) * before, float64(2*panelNodes-1) * last}
	}
	return rule
}()

type atom struct{ u, weight float64 }

// discrete is a law on finitely many points. Its weights need not add up to 1.
type discrete []atom

func (d discrete) mean(f func(float64) float64) float64 {
	var sum, total float64
	for _, a := range d {
		sum += a.weight * f(a.u)
		total += a.weight
	}
	return sum / total
}

// discretise approximates the law of U given U <= end and V <= alpha, an event that has the given mass.
func discretise(c joint, alpha, end, mass float64) discrete {
	top := min(math.Log(end/(1-min(end, 1))), topEdge)
	// The lower tail begins below alpha, so that no wide panel hides the step that the density may have there.
	bottom := min(top, -bodyEdge, math.Log(alpha))
	bodyTop := min(top, -min(-bodyEdge, math.Log(alpha)))
	panels := math.Ceil((bodyTop - bottom) / bodyWidth)
	m := mesh{c, alpha, mass, make(discrete, 0, panelNodes*(int(panels)+2*len(tailWidths)))}
	for i := 0.0; i < panels; i++ {
		width := (bodyTop - bottom) / panels
		m.add(bottom+i*width, width, 0)
	}
	for _, width := range tailWidths {
		bottom -= width
		m.add(bottom, width, 0)
		if bodyTop < top {
			m.add(bodyTop, min(width, top-bodyTop), 0)
			bodyTop += width
		}
	}
	return m.atoms
}

type mesh struct {
	joint joint
	alpha float64
	mass  float64
	atoms discrete
}

// add covers one panel of the logit scale.
func (m *mesh) add(from, width float64, depth int) {
	var panel [panelNodes]atom
	var points copula.Batch
	for i, node := range panelRule.nodes {
		points[i] = from + width*node
	}
	vec.Exp(points[:])
	for i, odds := range points {
		points[i] = odds / (1 + odds)
		panel[i] = atom{points[i], width * panelRule.weights[i] * points[i] / (1 + odds)}
	}
	var highest [2]float64
	mass := 0.0
	for i, density := range m.joint.H1Batch(points, m.alpha) {
		panel[i].weight *= density
		mass += panel[i].weight
		highest[0] += panel[i].weight * panelRule.probes[i][0]
		highest[1] += panel[i].weight * panelRule.probes[i][1]
	}
	rough := math.Abs(highest[0])+math.Abs(highest[1]) > roughness*m.mass
	heavy := math.Abs(from+width/2) < middleEdge && mass > middleShare*m.mass
	if depth < maxDepth && (rough || heavy) {
		m.add(from, width/2, depth+1)
		m.add(from+width/2, width/2, depth+1)
		return
	}
	m.atoms = append(m.atoms, panel[:]...)
}
