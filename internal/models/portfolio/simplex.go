package portfolio

import (
	"errors"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"
)

const (
	// jitter is the size of the shifts that keep tied hinges from meeting in one vertex, where the search could cycle.
	jitter = 1e-11
	// flat is the least descent along an edge of unit length that is worth a step.
	flat = 1e-10
	// parallel is the least rate at which an edge of unit length counts as crossing a hinge.
	parallel = 1e-11
)

var errNumerical = errors.New("the optimiser lost accuracy and found no reliable minimum; check the scenarios for extreme values")

// hinge is the term cost x max(level - normal.x, 0). An infinite cost makes it the constraint normal.x >= level.
type hinge struct {
	normal      []float64
	level, cost float64

	shift   float64 // by which the search lowers level
	slack   float64 // normal.x - (level - shift)
	rate    float64 // of slack along the current edge
	charged bool    // x is on the side that costs
	basic   bool
}

// plane is one of the equations that fix the current vertex. Leaving it upwards costs nothing and leaving it downwards
// costs the hinge's cost.
type plane struct {
	normal       []float64
	level, shift float64
	hinge        int // index, or budget or pin
}

const (
	budget = -1 // the weights sum to 1; it is never left
	pin    = -2 // holds a variable at its starting value until leaving pays, and is then gone for good
)

// simplex minimises linear.x plus a sum of hinges over weights that sum to 1 and one further variable.
//
// It walks from vertex to vertex along the steepest edge, and passes through hinges for as long as the objective still
// falls. That is the dual simplex method with long steps on the programme's dual, whose basis has one row for each
// variable however many hinges there are.
type simplex struct {
	linear []float64
	hinges []hinge
	// widen, if set, adds hinges that were left out and are charged at x or, given a ray on which the objective has no
	// floor, that could give it one. It reports whether it added any.
	widen func(ray []float64) bool

	x         []float64
	gradient  []float64 // of linear.x and the charged hinges
	basis     []plane
	edges     *mat.Dense // row p raises plane p by 1 and keeps the others
	crossings crossings
}

// newSimplex starts at weights that meet every constraint among the hinges.
func newSimplex(weights []float64, last float64, hinges ...[]hinge) *simplex {
	m := len(weights) + 1
	s := &simplex{
		linear: make([]float64, m), x: append(slices.Clone(weights), last), gradient: make([]float64, m),
		basis: make([]plane, m), edges: mat.NewDense(m, m, nil),
	}
	for p := range s.basis {
		s.basis[p] = plane{normal: make([]float64, m), level: s.x[p], hinge: pin}
		s.basis[p].normal[p] = 1
	}
	s.basis[0] = plane{normal: append(slices.Repeat([]float64{1}, m-1), 0), level: floats.Sum(weights), hinge: budget}
	for _, h := range slices.Concat(hinges...) {
		s.add(h)
	}
	return s
}

func (s *simplex) weights() []float64 { return slices.Clone(s.x[:len(s.x)-1]) }

func (s *simplex) add(h hinge) {
	height := floats.Dot(h.normal, s.x)
	if math.IsInf(h.cost, 1) {
		h.level = min(h.level, height) // the start may miss a constraint by a rounding error
	}
	// The shifts must obey no linear relation, as the normals of tied hinges do.
	_, spread := math.Modf(1e4 * math.Abs(math.Sin(float64(len(s.hinges)+1))))
	h.shift = jitter * (1 + spread)
	h.slack = height - h.level + h.shift
	if h.slack < 0 {
		s.toggle(&h)
	}
	s.hinges = append(s.hinges, h)
}

// toggle moves a hinge to its other side.
func (s *simplex) toggle(h *hinge) {
	if h.charged = !h.charged; h.charged {
		floats.AddScaled(s.gradient, -h.cost, h.normal)
	} else {
		floats.AddScaled(s.gradient, h.cost, h.normal)
	}
}

// price is hinge j's multiplier at the optimum: what raising its level by 1 would cost.
func (s *simplex) price(j int) float64 {
	if p := slices.IndexFunc(s.basis, func(p plane) bool { return p.hinge == j }); p >= 0 {
		return floats.Dot(s.gradient, s.edges.RawRowView(p))
	}
	if s.hinges[j].charged {
		return s.hinges[j].cost
	}
	return 0
}

func (s *simplex) widened(ray []float64) bool { return s.widen != nil && s.widen(ray) }

// solve leaves the optimum in x. It accepts a vertex only when a basis computed afresh confirms it.
func (s *simplex) solve() error {
	m := len(s.x)
	for range 1000 {
		if err := s.refresh(); err != nil {
			return err
		}
		steps := 0
		for ; steps < 50+2*m; steps++ {
			if steps%20 == 19 {
				s.widened(nil)
			}
			p, side, slope := s.steepestEdge()
			if p < 0 {
				break
			}
			if !s.follow(p, side, slope) && !s.widened(floats.ScaleTo(make([]float64, m), side, s.edges.RawRowView(p))) {
				return ErrUnbounded
			}
		}
		if steps == 0 && !s.widened(nil) {
			return s.finish()
		}
	}
	return errNumerical
}

// refresh recomputes from the basis all that the steps update, so that rounding errors do not pile up.
func (s *simplex) refresh() error {
	m := len(s.x)
	normals := mat.NewDense(m, m, nil)
	for p, plane := range s.basis {
		normals.SetCol(p, plane.normal)
	}
	if s.edges.Inverse(normals) != nil {
		return errNumerical
	}
	s.locate(1)
	copy(s.gradient, s.linear)
	for j := range s.hinges {
		h := &s.hinges[j]
		h.slack = floats.Dot(h.normal, s.x) - h.level + h.shift
		if h.charged {
			floats.AddScaled(s.gradient, -h.cost, h.normal)
		}
	}
	return nil
}

// locate puts x at the basis's vertex, with the shifts (1) or without them (0).
func (s *simplex) locate(shifted float64) {
	clear(s.x)
	for p, plane := range s.basis {
		floats.AddScaled(s.x, plane.level-shifted*plane.shift, s.edges.RawRowView(p))
	}
}

// finish removes the shifts. Where nearly parallel planes magnify them so that the vertex would cross other hinges,
// they stay, and the answer is off by no more than their own size.
func (s *simplex) finish() error {
	if s.locate(0); s.worstSide() <= 2*jitter {
		return nil
	}
	if s.locate(1); s.worstSide() <= allowance {
		return nil
	}
	return errNumerical
}

// worstSide is the most that the objective or a constraint suffers from one hinge that is not on the side which the
// proof of optimality assumed.
func (s *simplex) worstSide() (worst float64) {
	for _, h := range s.hinges {
		wrong := h.level - floats.Dot(h.normal, s.x)
		if h.charged {
			wrong = -wrong
		}
		worst = max(worst, wrong*min(h.cost, 1))
	}
	return worst
}

// steepestEdge picks the plane to leave, upwards (side 1) or downwards (-1), and gives the objective's slope that
// way. At the optimum p is -1.
func (s *simplex) steepestEdge() (p int, side, slope float64) {
	p, steepest := -1, -flat
	for q, plane := range s.basis {
		if plane.hinge == budget {
			continue
		}
		edge := s.edges.RawRowView(q)
		way, change := 1.0, floats.Dot(s.gradient, edge)
		if change > 0 {
			way, change = -1, -change
			if plane.hinge != pin {
				change += s.hinges[plane.hinge].cost
			}
		}
		if change >= 0 {
			continue
		}
		if descent := change / math.Sqrt(floats.Dot(edge, edge)); descent < steepest {
			p, side, slope, steepest = q, way, change, descent
		}
	}
	return p, side, slope
}

// follow moves to the lowest point of an edge. If there is none it changes nothing and reports false.
func (s *simplex) follow(p int, side, slope float64) bool {
	edge := s.edges.RawRowView(p)
	noise := parallel * math.Sqrt(floats.Dot(edge, edge))
	s.findCrossings(edge, side, noise)
	all := s.crossings
	var stop crossing
	for slope < -noise {
		if len(s.crossings) == 0 {
			return false
		}
		stop = s.crossings.pop()
		slope += s.hinges[stop.hinge].cost * math.Abs(s.hinges[stop.hinge].rate)
	}
	for _, passed := range all[len(s.crossings)+1:] {
		s.toggle(&s.hinges[passed.hinge])
	}
	floats.AddScaled(s.x, side*stop.at, edge)
	for j := range s.hinges {
		s.hinges[j].slack += stop.at * s.hinges[j].rate
	}
	if j := s.basis[p].hinge; j != pin {
		left := &s.hinges[j]
		left.basic, left.slack = false, side*stop.at
		if side < 0 {
			s.toggle(left)
		}
	}
	s.enter(p, stop.hinge)
	return true
}

// findCrossings lists the hinges whose side changes along an edge.
func (s *simplex) findCrossings(edge []float64, side, noise float64) {
	s.crossings = s.crossings[:0]
	for j := range s.hinges {
		h := &s.hinges[j]
		if h.basic {
			h.rate = 0
			continue
		}
		h.rate = side * floats.Dot(h.normal, edge)
		if h.charged && h.rate > noise || !h.charged && h.rate < -noise {
			s.crossings = append(s.crossings, crossing{max(-h.slack/h.rate, 0), j})
		}
	}
	s.crossings.order()
}

// enter puts hinge j in place of plane p, and turns the other edges to keep it.
func (s *simplex) enter(p, j int) {
	h := &s.hinges[j]
	if h.charged {
		s.toggle(h)
	}
	h.basic = true
	s.basis[p] = plane{h.normal, h.level, h.shift, j}
	edge := s.edges.RawRowView(p)
	floats.Scale(1/floats.Dot(h.normal, edge), edge)
	for q := range s.basis {
		if other := s.edges.RawRowView(q); q != p {
			floats.AddScaled(other, -floats.Dot(h.normal, other), edge)
		}
	}
}

// crossing is where an edge meets a hinge.
type crossing struct {
	at    float64
	hinge int
}

// crossings is a heap with the nearest first: a step passes few of them, so sorting all would be wasted.
type crossings []crossing

func (c crossings) order() {
	for i := len(c)/2 - 1; i >= 0; i-- {
		c.sink(i)
	}
}

func (c crossings) sink(i int) {
	for child := 2*i + 1; child < len(c); i, child = child, 2*child+1 {
		if child+1 < len(c) && c[child+1].at < c[child].at {
			child++
		}
		if c[i].at <= c[child].at {
			return
		}
		c[i], c[child] = c[child], c[i]
	}
}

// pop removes the nearest crossing, and leaves it in the array just past the heap's end.
func (c *crossings) pop() crossing {
	heap, last := *c, len(*c)-1
	heap[0], heap[last] = heap[last], heap[0]
	*c = heap[:last]
	c.sink(0)
	return heap[last]
}
