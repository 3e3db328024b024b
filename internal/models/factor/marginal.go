package factor

import (
	"math"

	"gonum.org/v1/gonum/integrate/quad"

	"tailwatch/internal/models/dist"
	"tailwatch/internal/models/vec"
)

// shape holds the laws of the factor Z and of a firm's own shock eps, in the form that the integrals use:
//
//	f_eps(e) ∝ (1 + (e/epsWidth)²)^(-epsPower)
//	f_Z(z)   ∝ (1 + ((z-mode)/w)²)^(-zPower), where w is leftWidth below the mode and rightWidth above it.
type shape struct {
	epsPower, epsWidth, epsLogPeak                float64
	zPower, mode, leftWidth, rightWidth, zLogPeak float64
	// Each law has the probability gridTail beyond these points.
	epsReach, zLow, zHigh float64
}

// gridTail is far enough below the smallest uniform that a rough value of the mass beyond it does no harm.
const gridTail = 1e-9

func newShape(nuZ, nuEps, skew float64) shape {
	z, eps := dist.NewSkewT(nuZ, skew), dist.NewStudentT(nuEps)
	// Hansen's constants.
	a := 4 * skew * dist.NewStudentT(nuZ).PDF(0) * (nuZ - 2) / (nuZ - 1)
	b := math.Sqrt(1 + 3*skew*skew - a*a)
	width := math.Sqrt(nuZ-2) / b
	return shape{
		epsPower: (nuEps + 1) / 2, epsWidth: math.Sqrt(nuEps - 2), epsLogPeak: eps.LogPDF(0),
		zPower: (nuZ + 1) / 2, mode: -a / b, leftWidth: (1 - skew) * width, rightWidth: (1 + skew) * width,
		zLogPeak: z.LogPDF(-a / b),
		epsReach: -eps.Quantile(gridTail), zLow: z.Quantile(gridTail), zHigh: -dist.NewSkewT(nuZ, -skew).Quantile(gridTail),
	}
}

// rule is a Gauss-Legendre rule on (0, 1).
type rule struct{ nodes, weights []float64 }

func legendre(n int) rule {
	r := rule{make([]float64, n), make([]float64, n)}
	quad.Legendre{}.FixedLocations(r.nodes, r.weights, 0, 1)
	return r
}

var cellRule = legendre(3)

// resolution trades accuracy for time.
type resolution struct {
	rowsPerUnit    float64 // of the log loading
	columnsPerUnit float64 // of the logit
	gridPoints     int     // along x, in each row
	segment        rule    // for each part of a convolution
	minNodes       int     // of a day's integral over the factor
}

var (
	// coarse steers the search of a fit, which builds many tables.
	coarse = resolution{rowsPerUnit: 4, columnsPerUnit: 4, gridPoints: 56, segment: legendre(8), minNodes: 32}
	// fine gives every published number.
	fine = resolution{rowsPerUnit: 14, columnsPerUnit: 8, gridPoints: 192, segment: legendre(12), minNodes: 40}
)

// convolution gathers the nodes of an integral, so that their powers are taken together.
type convolution struct{ weights, zKernels, epsKernels []float64 }

// logDensity returns ln g(loading·mode + y), where g is the density of X = loading·Z + eps.
//
// The convolution runs over a = loading·(Z - mode). It has one peak at a = 0 and another at a = y, so it is cut
// into four segments, each of which starts on a peak and runs to infinity or to the point halfway between them.
func (s *shape) logDensity(y, loading float64, r rule, c *convolution) float64 {
	weights, zKernels, epsKernels := c.weights[:0], c.zKernels[:0], c.epsKernels[:0]
	near, far := loading*s.rightWidth, loading*s.leftWidth
	if y < 0 {
		y, near, far = -y, far, near
	}
	segment := func(peak, direction, length, zWidth float64) {
		own, other := zWidth*zWidth/s.zPower, s.epsWidth*s.epsWidth/s.epsPower
		if peak != 0 {
			own, other = other, own
		}
		// a = peak ± scale·t/(1 - bend·t) spends half the nodes within a few widths of the peak.
		scale := 3 / math.Sqrt(1/own+1/(other+y*y))
		scale /= 1 + scale/length
		bend, perZ, perEps := 1-scale/length, 1/zWidth, 1/s.epsWidth
		for k, t := range r.nodes {
			stretch := 1 / (1 - bend*t)
			a := peak + direction*scale*t*stretch
			z, e := a*perZ, (y-a)*perEps
			weights = append(weights, r.weights[k]*stretch*stretch*scale)
			zKernels, epsKernels = append(zKernels, 1+z*z), append(epsKernels, 1+e*e)
		}
	}
	segment(0, -1, math.Inf(1), far)
	segment(y, 1, math.Inf(1), near)
	if y > 0 {
		segment(0, 1, y/2, near)
		segment(y, -1, y/2, near)
	}
	*c = convolution{weights, zKernels, epsKernels}
	vec.Log(zKernels)
	vec.Log(epsKernels)
	densities := zKernels
	for k := range densities {
		densities[k] = -s.zPower*zKernels[k] - s.epsPower*epsKernels[k]
	}
	vec.Exp(densities)
	sum := 0.0
	for k, density := range densities {
		sum += weights[k] * density
	}
	return math.Log(sum/loading) + s.zLogPeak + s.epsLogPeak
}

// profile is a smooth function sampled at 0, 1, 2, ...
type profile []float64

// at interpolates through the six nearest samples, by Lagrange's formula.
func (p profile) at(position float64) float64 {
	first := min(max(int(position)-2, 0), len(p)-6)
	f, t := p[first:first+6], position-float64(first)
	low, middle, high := t*(t-1), (t-2)*(t-3), (t-4)*(t-5)
	return middle*high*(f[1]*t*(1.0/24)-f[0]*(t-1)*(1.0/120)) +
		low*high*(f[3]*(t-2)-f[2]*(t-3))*(1.0/12) +
		low*middle*(f[5]*(t-4)*(1.0/120)-f[4]*(t-5)*(1.0/24))
}

// marginal is the law of X for one loading, on the grid x = centre + scale·sinh(first + step·position), along which
// power tails are straight lines.
type marginal struct {
	centre, scale, first, step float64
	logDensity, logit          profile
}

func (s *shape) marginal(loading float64, r resolution) *marginal {
	n, last := r.gridPoints, r.gridPoints-1
	narrow := loading * s.leftWidth * s.rightWidth / (s.leftWidth + s.rightWidth)
	m := &marginal{
		centre:     loading * s.mode,
		scale:      2.5 * math.Sqrt(narrow*narrow/s.zPower+s.epsWidth*s.epsWidth/s.epsPower/4),
		logDensity: make(profile, n), logit: make(profile, n),
	}
	m.first = math.Asinh((loading*(s.zLow-s.mode) - s.epsReach) / m.scale)
	m.step = (math.Asinh((loading*(s.zHigh-s.mode)+s.epsReach)/m.scale) - m.first) / float64(last)
	logMass := make(profile, n) // per unit of position, up to a constant
	nodes := 4 * len(r.segment.nodes)
	space := convolution{make([]float64, nodes), make([]float64, nodes), make([]float64, nodes)}
	for k := range n {
		t := m.first + m.step*float64(k)
		m.logDensity[k] = s.logDensity(m.scale*math.Sinh(t), loading, r.segment, &space)
		logMass[k] = m.logDensity[k] + math.Log(math.Cosh(t))
	}
	// Sum from both ends, so that each tail keeps its digits. Beyond the grid the tails fall geometrically.
	cells, below, above := make([]float64, n), make([]float64, n), make([]float64, n)
	below[0] = math.Exp(logMass[0]) / (logMass[1] - logMass[0])
	above[last] = math.Exp(logMass[last]) / (logMass[last-1] - logMass[last])
	masses := make([]float64, 0, last*len(cellRule.nodes))
	for k := range last {
		for _, t := range cellRule.nodes {
			masses = append(masses, logMass.at(float64(k)+t))
		}
	}
	vec.Exp(masses)
	for k := range last {
		for j, weight := range cellRule.weights {
			cells[k] += weight * masses[k*len(cellRule.weights)+j]
		}
		below[k+1] = below[k] + cells[k]
	}
	for k := last - 1; k >= 0; k-- {
		above[k] = above[k+1] + cells[k]
	}
	for k := range n {
		m.logit[k] = below[k] / above[k]
	}
	vec.Log(m.logit)
	return m
}

// quantile returns the x at which logit G(x) = logit, and ln g(x). The search starts in the given cell of the grid,
// and moves it along for the next, higher logit.
func (m *marginal) quantile(logit float64, cell *int) knot {
	for *cell < len(m.logit)-2 && m.logit[*cell+1] < logit {
		*cell++
	}
	// Three secant steps, which start from the ends of the cell.
	a, b := float64(*cell), float64(*cell+1)
	fa, fb := m.logit[*cell]-logit, m.logit[*cell+1]-logit
	for range 3 {
		if fa == fb {
			break
		}
		a, b = b, b-fb*(b-a)/(fb-fa)
		fa, fb = fb, m.logit.at(b)-logit
	}
	if fa != fb {
		b -= fb * (b - a) / (fb - fa)
	}
	return knot{x: m.centre + m.scale*math.Sinh(m.first+m.step*b), logDensity: m.logDensity.at(b)}
}
