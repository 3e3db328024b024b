package portfolio

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// Minimize returns the portfolio with the least ES. Where several have it, as with one asset given twice, it returns
// one of them. The error may be an *InfeasibleError or ErrUnbounded.
func Minimize(p Problem) (Portfolio, error) {
	o, start, err := newOptimiser(p)
	if err != nil {
		return Portfolio{}, err
	}
	return o.leastES(start, p.MinMean)
}

// Frontier returns that many efficient portfolios, with means evenly spaced from that of Minimize's answer to the
// highest that the constraints allow. Where shorts leave the mean without limit, it spans the range of the assets' own
// means, or up to the highest of them if that is further. If no higher mean is possible, there is one portfolio.
func Frontier(p Problem, points int) ([]Portfolio, error) {
	if points < 2 {
		return nil, fmt.Errorf("a frontier needs at least 2 points, not %d", points)
	}
	o, start, err := newOptimiser(p)
	if err != nil {
		return nil, err
	}
	last, err := o.leastES(start, p.MinMean)
	if err != nil {
		return nil, err
	}
	frontier, low := []Portfolio{last}, last.Mean
	top, err := o.highestMean(last.Weights)
	if errors.Is(err, ErrUnbounded) {
		best := slices.Max(o.means)
		top, err = o.reachMean(last.Weights, best+max(low-slices.Min(o.means), 0))
	}
	if err != nil {
		return nil, err
	}
	high := floats.Dot(o.means, top)
	if high-low <= allowance*o.meanScale {
		return frontier, nil
	}
	for point := 1; point < points; point++ {
		// Each search starts where the line from the last optimum to the top portfolio reaches the target.
		target := low + (high-low)*float64(point)/float64(points-1)
		share := min(max((target-last.Mean)/(high-last.Mean), 0), 1)
		floats.AddScaled(floats.ScaleTo(start, 1-share, last.Weights), share, top)
		if last, err = o.leastES(start, &target); err != nil {
			return nil, err
		}
		frontier = append(frontier, last)
	}
	return frontier, nil
}

// optimiser states a problem's stages as sums of hinges. Its variables are the weights, then the VaR in units of scale.
type optimiser struct {
	Problem
	tail             float64
	means            []float64
	scale, meanScale float64 // of the returns, and of the differences between their means
	bounds, caps     []hinge
}

// newOptimiser checks the problem and finds weights that meet all its constraints.
func newOptimiser(p Problem) (o *optimiser, weights []float64, err error) {
	o = &optimiser{}
	if o.tail, err = tailSize(p.Scenarios, p.Level); err != nil {
		return nil, nil, err
	}
	if o.Problem, err = p.checked(); err != nil {
		return nil, nil, err
	}
	o.describeScenarios()
	for i := range o.means {
		if !math.IsInf(o.Lower[i], 0) {
			o.bounds = append(o.bounds, o.limit(1, o.Lower[i], i))
		}
		if !math.IsInf(o.Upper[i], 0) {
			o.bounds = append(o.bounds, o.limit(-1, o.Upper[i], i))
		}
	}
	o.Sectors = slices.DeleteFunc(slices.Clone(o.Sectors), func(s Sector) bool { return math.IsInf(s.Cap, 1) })
	for _, sector := range o.Sectors {
		o.caps = append(o.caps, o.limit(-1, sector.Cap, sector.Members...))
	}
	weights, err = o.meetSectorCaps(o.evenWeights())
	if err == nil && p.MinMean != nil {
		weights, err = o.reachMean(weights, *p.MinMean)
	}
	return o, weights, err
}

func (o *optimiser) describeScenarios() {
	count := float64(len(o.Scenarios))
	o.means = make([]float64, len(o.Scenarios[0]))
	for _, row := range o.Scenarios {
		floats.AddScaled(o.means, 1/count, row)
		o.scale += floats.Norm(row, 1) / count / float64(len(row))
	}
	if o.scale < 1e-100 {
		o.scale = 1
	}
	o.meanScale = max(slices.Max(o.means)-slices.Min(o.means), 1e-5*o.scale)
}

// limit is the constraint that the members' weights sum to at least (side 1) or at most (side -1) the value.
func (o *optimiser) limit(side, value float64, members ...int) hinge {
	h := hinge{normal: make([]float64, len(o.means)+1), level: side * value, cost: math.Inf(1)}
	for _, i := range members {
		h.normal[i] = side
	}
	return h
}

// meanAtLeast centres the means, which the budget allows, so that the constraint is not nearly parallel to it.
func (o *optimiser) meanAtLeast(target, cost float64) hinge {
	centre := floats.Sum(o.means) / float64(len(o.means))
	h := hinge{normal: make([]float64, len(o.means)+1), level: (target - centre) / o.meanScale, cost: cost}
	for i, mean := range o.means {
		h.normal[i] = (mean - centre) / o.meanScale
	}
	return h
}

// meetSectorCaps minimises the total excess over the caps. Any that remains is blamed on the caps that it rests on.
func (o *optimiser) meetSectorCaps(weights []float64) ([]float64, error) {
	if len(o.caps) == 0 {
		return weights, nil
	}
	soft := slices.Clone(o.caps)
	for j := range soft {
		soft[j].cost = 1
	}
	s := newSimplex(weights, 0, soft, o.bounds)
	if err := s.solve(); err != nil {
		return nil, err
	}
	var blamed []string
	excess := 0.0
	for j, sector := range o.Sectors {
		excess += max(o.caps[j].level-floats.Dot(o.caps[j].normal, s.x), 0)
		if s.price(j) > allowance {
			blamed = append(blamed, fmt.Sprintf("%s (%g)", sector.Name, sector.Cap))
		}
	}
	if excess > allowance {
		return nil, infeasible(SectorCaps, "the sector caps of %s fall %.6g short of weights that sum to 1 within each asset's bounds",
			strings.Join(blamed, ", "), excess)
	}
	return s.weights(), nil
}

// reachMean minimises the amount by which the mean misses the target.
func (o *optimiser) reachMean(weights []float64, target float64) ([]float64, error) {
	s := newSimplex(weights, 0, o.bounds, o.caps, []hinge{o.meanAtLeast(target, 1)})
	if err := s.solve(); err != nil {
		return nil, err
	}
	if best := floats.Dot(o.means, s.weights()); best < target-allowance*o.meanScale {
		return nil, infeasible(MinimumMean, "the minimum mean is %g, and the highest mean that the other constraints allow is %.6g", target, best)
	}
	return s.weights(), nil
}

func (o *optimiser) highestMean(weights []float64) ([]float64, error) {
	s := newSimplex(weights, 0, o.bounds, o.caps)
	floats.ScaleTo(s.linear, -1, o.meanAtLeast(0, 0).normal)
	err := s.solve()
	return s.weights(), err
}

// leastES minimises VaR + sum of max(loss - VaR, 0) / tail from feasible weights.
//
// Only scenarios near or in the tail matter, so the search works on a batch of the worst ones, and takes in others
// whose losses come to exceed the VaR. An optimum whose whole tail has been taken in is the optimum over all scenarios.
func (o *optimiser) leastES(weights []float64, minMean *float64) (Portfolio, error) {
	n := len(weights)
	var mean []hinge
	if minMean != nil {
		mean = []hinge{o.meanAtLeast(*minMean, math.Inf(1))}
	}
	losses := lossesAt(o.Scenarios, weights)
	s := newSimplex(weights, largest(losses, int(o.tail))/o.scale, o.bounds, o.caps, mean)
	s.linear[n] = 1
	taken := make([]bool, len(losses))
	takeFrom := func(least float64) (added bool) {
		for at, loss := range losses {
			if loss >= least && !taken[at] {
				normal := make([]float64, n+1)
				floats.ScaleTo(normal[:n], 1/o.scale, o.Scenarios[at])
				normal[n] = 1
				s.add(hinge{normal: normal, cost: 1 / o.tail})
				taken[at], added = true, true
			}
		}
		return added
	}
	batch := 2*int(o.tail) + 4*n
	takeFrom(largest(losses, batch))
	s.widen = func(ray []float64) bool {
		if ray != nil {
			losses = lossesAt(o.Scenarios, ray[:n])
			return takeFrom(largest(losses, batch))
		}
		losses = lossesAt(o.Scenarios, s.x[:n])
		return takeFrom(max(s.x[n]*o.scale, largest(losses, batch)))
	}
	if err := s.solve(); err != nil {
		return Portfolio{}, err
	}
	weights = s.weights()
	o.clamp(weights)
	return Portfolio{weights, measure(o.Scenarios, weights, o.tail)}, nil
}
