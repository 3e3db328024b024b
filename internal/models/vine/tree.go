package vine

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

// graph holds the weight of each pair of nodes: the absolute tau, or -1 if they may not be joined.
type graph [][]float64

// choose picks the candidates that form the tree on n nodes. Ties go to the earlier node.
func (s Structure) choose(n int, candidates []candidate) []candidate {
	if len(candidates) == n-1 {
		return candidates // as in every later tree of a D-vine
	}
	g := make(graph, n)
	for a := range g {
		g[a] = slices.Repeat([]float64{-1}, n)
	}
	for _, c := range candidates {
		g[c.nodes[0]][c.nodes[1]], g[c.nodes[1]][c.nodes[0]] = math.Abs(c.tau), math.Abs(c.tau)
	}
	var parents []int
	switch s {
	case CVine:
		parents = g.star()
	case DVine:
		parents = g.path()
	default:
		parents = g.spanningTree()
	}
	return slices.DeleteFunc(candidates, func(c candidate) bool {
		return parents[c.nodes[0]] != c.nodes[1] && parents[c.nodes[1]] != c.nodes[0]
	})
}

// spanningTree returns each node's parent in the heaviest spanning tree, by Prim's method. The root is its own.
func (g graph) spanningTree() []int {
	parents, inside := make([]int, len(g)), make([]bool, len(g))
	for newest := 0; newest >= 0; {
		inside[newest] = true
		best := -1
		for v := range g {
			if inside[v] {
				continue
			}
			if g[v][newest] > g[v][parents[v]] {
				parents[v] = newest
			}
			if best < 0 || g[v][parents[v]] > g[best][parents[best]] {
				best = v
			}
		}
		newest = best
	}
	return parents
}

// star returns the parents in the heaviest star of a complete graph.
func (g graph) star() []int {
	sums := make([]float64, len(g))
	for v, weights := range g {
		sums[v] = floats.Sum(weights)
	}
	return slices.Repeat([]int{floats.MaxIdx(sums)}, len(g))
}

// path returns the parents along a heavy path through a complete graph. The heaviest is a travelling salesman's
// problem: this is the best of the greedy paths from each node, each improved by reversing stretches of it.
func (g graph) path() []int {
	parents, heaviest := make([]int, len(g)), -1.0
	for start := range g {
		order := g.greedyPath(start)
		for improved := true; improved; {
			improved = g.reverseStretches(order)
		}
		weight := 0.0
		for i := range order {
			weight += g.between(order, i, i+1)
		}
		if weight > heaviest {
			heaviest = weight
			for i, v := range order {
				parents[v] = order[max(i-1, 0)]
			}
		}
	}
	return parents
}

func (g graph) greedyPath(start int) []int {
	order := make([]int, len(g))
	for i := range order {
		order[i] = (start + i) % len(g)
	}
	for i := 1; i < len(order); i++ {
		for j := i + 1; j < len(order); j++ {
			if g.between(order, i-1, j) > g.between(order, i-1, i) {
				order[i], order[j] = order[j], order[i]
			}
		}
	}
	return order
}

func (g graph) reverseStretches(order []int) (improved bool) {
	for i := range order {
		for j := i + 1; j < len(order); j++ {
			if g.between(order, i-1, j)+g.between(order, i, j+1) > g.between(order, i-1, i)+g.between(order, j, j+1)+1e-12 {
				slices.Reverse(order[i : j+1])
				improved = true
			}
		}
	}
	return improved
}

// between is the weight from one place of a path to another, and zero beyond its ends.
func (g graph) between(order []int, i, j int) float64 {
	if i < 0 || j >= len(order) {
		return 0
	}
	return g[order[i]][order[j]]
}
