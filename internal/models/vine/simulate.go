package vine

import (
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"

	"tailwatch/internal/models/copula"
)

// block is the number of draws that pass through an edge together, while its tables are in the cache.
const block = 256

// Simulate returns n draws, as a column of uniforms for each variable. The first draws do not depend on n.
func (m Model) Simulate(n int, rng *rand.Rand) ([][]float64, error) {
	if n < 0 {
		return nil, fmt.Errorf("cannot make %d draws", n)
	}
	links, err := m.link(copula.NewTabulated)
	if err != nil {
		return nil, err
	}
	d := len(m.Variables)
	chains, err := chainsOf(d, links)
	if err != nil {
		return nil, err
	}
	columns := make([][]float64, d)
	slots := make([][block]float64, d+2*len(links))
	for done := 0; done < n; done += block {
		size := min(block, n-done)
		for i := range size {
			for _, c := range chains {
				slots[c.top][i] = copula.Clip(rng.Float64())
			}
		}
		for _, c := range chains {
			for _, s := range c.steps {
				s.invert(slots, size)
			}
		}
		for v := range columns {
			columns[v] = append(slices.Grow(columns[v], n-done), slots[v][:size]...)
		}
	}
	return columns, nil
}

// chain draws one variable given those drawn before. Its probability given all of them is uniform; each step takes
// one of them out of the condition, from the deepest tree to the first.
type chain struct {
	top   int // the slot of that uniform
	steps []step
}

// step is an edge, with the side on which the chain's variable stands.
type step struct {
	*link
	side int
}

func (s step) invert(slots [][block]float64, size int) {
	p, own := slots[s.out[s.side]][:size], slots[s.in[s.side]][:size]
	other, otherOut := slots[s.in[1-s.side]][:size], slots[s.out[1-s.side]][:size]
	if s.Family == copula.Independence {
		copy(own, p)
		copy(otherOut, other)
		return
	}
	given := [2]copula.Conditional{copula.GivenU(s.copula), copula.GivenV(s.copula)}
	given[1-s.side].Quantiles(own, other, p)
	if s.used[1-s.side] {
		given[s.side].CDFs(otherOut, own, other)
	}
}

// chainsOf orders the variables for drawing. A variable that no edge is conditioned on, and that stands in one edge of
// each tree, can be drawn last; without it and its edges the rest is again a vine.
func chainsOf(d int, links []link) ([]chain, error) {
	steps := make([][]step, d) // of each variable, deepest first
	conditions := make([]int, d)
	for i := len(links) - 1; i >= 0; i-- {
		for side, v := range links[i].sides() {
			steps[v] = append(steps[v], step{&links[i], side})
		}
		for _, v := range links[i].Given {
			conditions[v]++
		}
	}
	chains, taken := make([]chain, d), make([]bool, d)
	for left := d; left > 0; left-- {
		v := d - 1
		for v >= 0 && (taken[v] || conditions[v] > 0 || !oneInEachTree(steps[v])) {
			v--
		}
		if v < 0 {
			return nil, errors.New("the trees do not form a regular vine")
		}
		taken[v], chains[left-1] = true, chain{v, steps[v]}
		for i, s := range steps[v] {
			if i == 0 {
				chains[left-1].top = s.out[s.side]
			}
			other := s.sides()[1-s.side]
			steps[other] = slices.DeleteFunc(steps[other], func(o step) bool { return o.link == s.link })
			for _, given := range s.Given {
				conditions[given]--
			}
		}
	}
	return chains, nil
}

func oneInEachTree(steps []step) bool {
	for i, s := range steps {
		if len(s.Given) != len(steps)-1-i {
			return false
		}
	}
	return true
}
