package factor

import (
	"math"
	"slices"
	"sync"
)

// run is one pass of the filter through a sample.
type run struct {
	model Model
	day   day
	// logLoadings[t] held on day t; the last row is for the day after the sample.
	logLoadings, scores [][]float64
	logLik              float64
}

func newRun(s *sample) *run {
	r := &run{logLoadings: make([][]float64, len(s.logits)+1), scores: make([][]float64, len(s.logits)+1)}
	n := len(s.firms)
	space := make([]float64, 2*n*len(r.scores))
	for t := range r.scores {
		r.logLoadings[t], r.scores[t], space = space[:n:n], space[n:2*n:2*n], space[2*n:]
	}
	return r
}

// filter runs the model through the sample, from the long-run loadings.
func (r *run) filter(s *sample, model Model, res resolution) {
	if r.day.table == nil || r.day.gridPoints != res.gridPoints ||
		model.NuZ != r.model.NuZ || model.NuEps != r.model.NuEps || model.Skew != r.model.Skew {
		r.day.table = newTable(&model, res)
	}
	r.model, r.logLik = model, 0
	copy(r.logLoadings[0], model.LongRun())
	for t, logits := range s.logits {
		r.logLik += r.day.evaluate(logits, r.logLoadings[t], r.scores[t])
		copy(r.logLoadings[t+1], r.logLoadings[t])
		model.advance(r.logLoadings[t+1], r.scores[t])
	}
}

// gradient holds the derivatives of the log-likelihood by α, β and each long-run log loading ω/(1-β).
type gradient struct {
	alpha, beta float64
	levels      []float64
}

// reverse differentiates a finished run, at the cost of one more pass however many firms there are.
//
// Let a_t be the derivative of the log-likelihood of day t onwards by that day's log loadings. The recursion gives
// a_t = s_t + β a_{t+1} + α H_t a_{t+1}, where H_t is the Hessian of the day's log density. Its product with a vector
// is the change of the scores along that vector.
func (r *run) reverse(s *sample) gradient {
	const nudge = 1e-6
	n, alpha, beta := len(s.firms), r.model.Alpha, r.model.Beta
	g, levels := gradient{levels: make([]float64, n)}, r.logLoadings[0]
	a, nudged, nudgedScores := make([]float64, n), make([]float64, n), make([]float64, n)
	for t, logits := range slices.Backward(s.logits) {
		now, scores, largest := r.logLoadings[t], r.scores[t], 0.0
		for i, next := range r.logLoadings[t+1] {
			if onBound(next) {
				a[i] = 0
			}
			g.alpha += a[i] * scores[i]
			g.beta += a[i] * (now[i] - levels[i])
			g.levels[i] += a[i] * (1 - beta)
			largest = max(largest, math.Abs(a[i]))
		}
		copy(nudgedScores, scores)
		if alpha > 0 && largest > 0 {
			for i := range nudged {
				nudged[i] = now[i] + nudge*a[i]/largest
			}
			r.day.evaluate(logits, nudged, nudgedScores)
		}
		for i := range a {
			a[i] = scores[i] + beta*a[i] + alpha*(nudgedScores[i]-scores[i])*largest/nudge
		}
	}
	for i := range a {
		g.levels[i] += a[i]
	}
	return g
}

func onBound(logLoading float64) bool {
	return logLoading <= MinLogLoading || logLoading >= MaxLogLoading
}

// objective is the negative log-likelihood over a layout's coordinates.
type objective struct {
	*layout
	runs [1 + shapeParameters]*run
}

func newObjective(l *layout) *objective {
	o := &objective{layout: l}
	for k := range o.runs {
		o.runs[k] = newRun(l.sample)
	}
	return o
}

// size is added to the objective, and dwarfs any log-likelihood, so that the optimiser's relative tolerances are
// tolerances in units of log-likelihood.
func (o *objective) size() float64 { return 100 * float64(len(o.firms)*o.days) }

// evaluate takes the derivatives by the three shape parameters, which need new tables, from forward differences.
// These runs share nothing, so the result does not depend on how they are scheduled.
func (o *objective) evaluate(x, grad []float64) float64 {
	const step = 1e-4 // of a standard error
	base := o.runs[0]
	var others sync.WaitGroup
	if grad != nil {
		for k, r := range o.runs[1:] {
			nudged := slices.Clone(x)
			nudged[k] += step
			others.Go(func() { r.filter(o.sample, o.model(nudged), coarse) })
		}
	}
	base.filter(o.sample, o.model(x), coarse)
	if grad != nil {
		o.chain(base.reverse(o.sample), x, grad)
		others.Wait()
		for k, r := range o.runs[1:] {
			grad[k] = (base.logLik - r.logLik) / step
		}
	}
	return o.size() - base.logLik
}
