package factor

import (
	"math"

	"tailwatch/internal/models/vec"
)

const (
	// Many firms make one clean peak in the integral over the factor, but a few in conflict can make several. So
	// few firms get more nodes: nodeBudget over their number.
	nodeBudget, maxNodes = 480, 128
	centringSteps        = 4
	// productRun is how many factors can be multiplied without overflow before a logarithm is taken.
	productRun = 24
	// negligible is the log weight, below the largest, at which a node no longer changes a sum.
	negligible = -30
)

// term is one present firm in a day's integral. Its numbers are in units of epsWidth. The AVX2 kernels rely on its
// layout.
type term struct {
	x, loading, xSlope, pull float64
	firm                     int
}

// day evaluates the copula's density on one day at a time. It holds working space only.
type day struct {
	*table
	terms                     []term
	loadings                  []float64
	z, weight, cosh, products [maxNodes]float64
}

// evaluate returns ln c, and fills scores with its derivative by each log loading. A firm whose logit is NaN is
// absent: it drops out of the density and its score is zero.
//
//	ln c = ln ∫ Π f_eps(x_i - loading_i z) f_Z(z) dz - Σ ln g_i(x_i)
func (d *day) evaluate(logits, logLoadings, scores []float64) float64 {
	d.terms, d.loadings = d.terms[:0], append(d.loadings[:0], logLoadings...)
	vec.Exp(d.loadings)
	logDensity, unit := d.zLogPeak, 1/d.epsWidth
	for i, logit := range logits {
		scores[i] = 0
		if math.IsNaN(logit) {
			continue
		}
		value, slope := d.quantile(logit, logLoadings[i])
		d.terms = append(d.terms, term{value.x * unit, d.loadings[i] * unit, slope.x * unit, 0, i})
		logDensity += d.epsLogPeak - value.logDensity
		scores[i] = -slope.logDensity
	}
	if len(d.terms) < 2 {
		clear(scores)
		return 0
	}
	logIntegral, z, weight := d.posterior()
	// With e = x - loading·z, the score is E[ψ(e) (x' - loading·z)] - (ln g)' over the factor's posterior, where
	// ψ = (ln f_eps)' and a prime on x or ln g is the derivative by the log loading.
	setPulls(d.terms, z, weight)
	for _, t := range d.terms {
		scores[t.firm] -= 2 * d.epsPower * t.pull
	}
	return logDensity + logIntegral
}

// centre finds the peak of the integrand and its curvature, by reweighted least squares. The number of steps is
// fixed so that the result is smooth in the parameters.
func (d *day) centre() (peak, curvature float64) {
	sum, curvature := 0.0, 1/(d.epsWidth*d.epsWidth)
	for _, t := range d.terms {
		sum += t.loading * t.x
		curvature += t.loading * t.loading
	}
	peak = sum / curvature
	for range centringSteps {
		sum, curvature = 0, d.zPower/d.epsPower/(d.leftWidth*d.rightWidth+peak*peak)
		for _, t := range d.terms {
			e := t.x - t.loading*peak
			w := t.loading / (1 + e*e)
			sum += w * t.x
			curvature += w * t.loading
		}
		peak = sum / curvature
	}
	return peak, 2 * d.epsPower * curvature
}

// posterior integrates the kernels over the factor, by the midpoint rule in t after z = peak + scale·sinh t. It
// returns the log of the integral, and nodes, in fours, with their posterior probabilities.
func (d *day) posterior() (logIntegral float64, z, weight []float64) {
	n := min(max(nodeBudget/len(d.terms), d.minNodes), maxNodes) &^ 3
	z, weight = d.z[:n], d.weight[:n]
	peak, curvature := d.centre()
	scale := 3 / math.Sqrt(curvature)
	step := 2 * math.Asinh((10+1.5*math.Abs(peak))/scale) / float64(n)
	cosh := d.cosh[:n]
	up := math.Exp(step / 2)
	down := 1 / up
	grow, shrink := up*up, down*down
	for k := n / 2; k < n; k++ {
		offset := scale * (up - down) / 2
		z[k], z[n-1-k] = peak+offset, peak-offset
		cosh[k], cosh[n-1-k] = (up+down)/2, (up+down)/2
		up, down = up*grow, down*shrink
	}

	perLeft, perRight := 1/d.leftWidth, 1/d.rightWidth
	for k, at := range z {
		w := (at - d.mode) * perRight
		if w < 0 {
			w = (at - d.mode) * perLeft
		}
		weight[k] = 1 + w*w
	}
	vec.Log(weight)
	for k := range weight {
		weight[k] *= -d.zPower
	}
	for first := 0; first < len(d.terms); first += productRun {
		d.addKernels(d.terms[first:min(first+productRun, len(d.terms))], z, weight)
	}

	top := weight[0]
	for _, w := range weight {
		if w > top {
			top = w
		}
	}
	lo, hi, total := 0, n, 0.0
	for weight[lo]-top < negligible {
		lo++
	}
	for weight[hi-1]-top < negligible {
		hi--
	}
	lo, hi = lo&^3, (hi+3)&^3
	for k := lo; k < hi; k++ {
		weight[k] -= top
	}
	vec.Exp(weight[lo:hi])
	for k := lo; k < hi; k++ {
		weight[k] *= cosh[k]
		total += weight[k]
	}
	share := 1 / total
	for k := lo; k < hi; k++ {
		weight[k] *= share
	}
	return top + math.Log(total*scale*step), z[lo:hi], weight[lo:hi]
}

// addKernels adds the log kernels of some firms to each node's log weight, with one logarithm for their product.
func (d *day) addKernels(terms []term, z, logWeight []float64) {
	products := d.products[:len(z)]
	for k := range products {
		products[k] = 1
	}
	multiplyKernels(terms, z, products)
	vec.Log(products)
	for k, logProduct := range products {
		logWeight[k] -= d.epsPower * logProduct
	}
}
