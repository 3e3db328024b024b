package factor

import "math"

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

// term is one present firm in a day's integral. Its numbers are in units of epsWidth.
type term struct {
	x, loading, xSlope float64
	firm               int
}

// day evaluates the copula's density on one day at a time. It holds working space only.
type day struct {
	*table
	terms     []term
	z, weight [maxNodes]float64
}

// evaluate returns ln c, and fills scores with its derivative by each log loading. A firm whose logit is NaN is
// absent: it drops out of the density and its score is zero.
//
//	ln c = ln ∫ Π f_eps(x_i - loading_i z) f_Z(z) dz - Σ ln g_i(x_i)
func (d *day) evaluate(logits, logLoadings, scores []float64) float64 {
	d.terms = d.terms[:0]
	logDensity, unit := d.zLogPeak, 1/d.epsWidth
	for i, logit := range logits {
		scores[i] = 0
		if math.IsNaN(logit) {
			continue
		}
		value, slope := d.quantile(logit, logLoadings[i])
		d.terms = append(d.terms, term{value.x * unit, math.Exp(logLoadings[i]) * unit, slope.x * unit, i})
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
	for _, t := range d.terms {
		sum := 0.0
		for k := 1; k < len(z) && k < len(weight); k += 2 { // two nodes share one division
			a, b := t.loading*z[k-1], t.loading*z[k]
			ea, eb := t.x-a, t.x-b
			qa, qb := 1+ea*ea, 1+eb*eb
			sum += (weight[k-1]*ea*(t.xSlope-a)*qb + weight[k]*eb*(t.xSlope-b)*qa) / (qa * qb)
		}
		scores[t.firm] -= 2 * d.epsPower * sum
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
// returns the log of the integral, and an even number of nodes with their posterior probabilities.
func (d *day) posterior() (logIntegral float64, z, weight []float64) {
	n := min(max(nodeBudget/len(d.terms), d.minNodes), maxNodes) &^ 3
	z, weight = d.z[:n], d.weight[:n]
	peak, curvature := d.centre()
	scale := 3 / math.Sqrt(curvature)
	step := 2 * math.Asinh((10+1.5*math.Abs(peak))/scale) / float64(n)
	var cosh [maxNodes]float64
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
		weight[k] = -d.zPower * math.Log(1+w*w)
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
	for weight[lo]-top < negligible && weight[lo+1]-top < negligible {
		lo += 2
	}
	for weight[hi-1]-top < negligible && weight[hi-2]-top < negligible {
		hi -= 2
	}
	for k := lo; k < hi; k++ {
		weight[k] = math.Exp(weight[k]-top) * cosh[k]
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
	for k := 0; k < len(z); k += 4 {
		za, zb, zc, zd := z[k], z[k+1], z[k+2], z[k+3]
		pa, pb, pc, pd := 1.0, 1.0, 1.0, 1.0
		for i := range terms {
			x, loading := terms[i].x, terms[i].loading
			ea, eb, ec, ed := x-loading*za, x-loading*zb, x-loading*zc, x-loading*zd
			pa, pb, pc, pd = pa*(1+ea*ea), pb*(1+eb*eb), pc*(1+ec*ec), pd*(1+ed*ed)
		}
		for j, product := range [...]float64{pa, pb, pc, pd} {
			logWeight[k+j] -= d.epsPower * math.Log(product)
		}
	}
}
