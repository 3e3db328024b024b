package vine

import (
	"encoding/binary"
	"errors"
	"fmt"
	"slices"

	"tailwatch/internal/models/copula"
)

var errNoVariables = errors.New("a vine needs at least one variable")

// link is an edge, wired to its neighbours. Every conditional probability has a slot: first the d variables
// themselves, then two for each edge. Arrays are by side: 0 for First, and 1 for Second.
type link struct {
	Edge
	copula copula.Copula
	in     [2]int  // the slot of F(side | Given)
	out    [2]int  // the slot of F(side | Given and the other side)
	used   [2]bool // whether the next tree reads that
}

func (e Edge) sides() [2]int { return [2]int{e.First, e.Second} }

// conditional identifies F(variable | given).
type conditional struct {
	variable int
	given    string
}

func conditionalOf(variable int, given []int, more ...int) conditional {
	set := slices.Concat(given, more)
	slices.Sort(set)
	var key []byte
	for _, v := range set {
		key = binary.AppendVarint(key, int64(v))
	}
	return conditional{variable, string(key)}
}

// link wires the edges, tree by tree, and reports a model that is no vine.
func (m Model) link(build func(copula.Description) (copula.Copula, error)) ([]link, error) {
	d := len(m.Variables)
	if d == 0 {
		return nil, errNoVariables
	}
	slots := map[conditional]int{}
	for v := range d {
		slots[conditional{variable: v}] = v
	}
	var links []link
	for t, edges := range m.Trees {
		if len(edges) != d-1-t {
			return nil, fmt.Errorf("tree %d of a vine on %d variables cannot have %d edges", t+1, d, len(edges))
		}
		next, joined := map[conditional]int{}, forest{}
		for i, e := range edges {
			c, err := build(e.Description)
			if err != nil {
				return nil, fmt.Errorf("tree %d, edge %d: %w", t+1, i+1, err)
			}
			l, nodes := link{Edge: e, copula: c}, e.sides()
			for side, v := range e.sides() {
				slot, found := slots[conditionalOf(v, e.Given)]
				if !found {
					return nil, fmt.Errorf("tree %d, edge %d does not join two neighbours of the tree before", t+1, i+1)
				}
				if t > 0 {
					nodes[side] = (slot - d) / 2
					links[nodes[side]].used[(slot-d)%2] = true
				}
				l.in[side], l.out[side] = slot, d+2*len(links)+side
				next[conditionalOf(v, e.Given, e.sides()[1-side])] = l.out[side]
			}
			if !joined.join(nodes[0], nodes[1]) {
				return nil, fmt.Errorf("tree %d, edge %d closes a cycle", t+1, i+1)
			}
			links = append(links, l)
		}
		slots = next
	}
	return links, nil
}

// forest maps a node to another of its component, nearer to the root.
type forest map[int]int

// join merges the components of two nodes, and reports whether they were apart.
func (f forest) join(a, b int) bool {
	root := func(node int) int {
		for up, found := f[node]; found; up, found = f[node] {
			node = up
		}
		return node
	}
	if a, b = root(a), root(b); a != b {
		f[a] = b
	}
	return a != b
}
