package vine

import (
	"fmt"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"tailwatch/internal/models/copula"
	"tailwatch/internal/models/optim"
)

// MinDays is the shortest sample that Fit accepts.
const MinDays = 30

// Structure restricts the shape of the trees. The empty one is RVine.
type Structure string

// The structures.
const (
	RVine Structure = "r" // any spanning tree
	CVine Structure = "c" // a star
	DVine Structure = "d" // a path
)

// Options says how to select a vine. The zero value gives a full regular vine, by AIC among copula.VineFamilies.
type Options struct {
	Structure Structure `json:"structure,omitempty"`
	Truncate  int       `json:"truncate,omitempty"` // the most trees to fit; 0 for all
	copula.Options
	// Workers is how many goroutines may share a tree's work; 0 starts none. The result does not depend on it.
	Workers int `json:"-"`
}

// Check reports an invalid choice, with the valid ones.
func (o Options) Check() error {
	if !slices.Contains([]Structure{"", RVine, CVine, DVine}, o.Structure) {
		return fmt.Errorf("unknown vine structure %q: choose %s, %s or %s", o.Structure, RVine, CVine, DVine)
	}
	if o.Truncate < 0 {
		return fmt.Errorf("cannot truncate at %d trees: give their number, or 0 for all", o.Truncate)
	}
	return o.Options.Check()
}

// Fit selects a vine by the method of Dissmann, Brechmann, Czado and Kurowicka (2013): each tree has the greatest sum
// of absolute Kendall's tau, and each edge the best family by the criterion. One variable gives a vine without trees.
func Fit(variables []string, uniforms [][]float64, o Options) (Model, error) {
	if err := o.Check(); err != nil {
		return Model{}, err
	}
	columns, err := checkSample(variables, uniforms)
	if err != nil {
		return Model{}, err
	}
	m := Model{Variables: slices.Clone(variables), Quality: optim.Quality{N: len(columns[0]), Converged: true}}
	nodes := make([]node, len(columns))
	for v, column := range columns {
		// As if each variable were an edge to one common node, so that any two are neighbours.
		nodes[v] = node{ends: [2]int{v, -1}, variables: [2]int{v, -1}, values: [2][]float64{column}}
	}
	for len(nodes) > 1 && (o.Truncate == 0 || len(m.Trees) < o.Truncate) {
		var edges []Edge
		if edges, nodes, err = fitTree(variables, nodes, o); err != nil {
			return Model{}, err
		}
		m.Trees = append(m.Trees, edges)
		for _, e := range edges {
			m.Quality.LogLik += e.LogLik
			m.Quality.Params += e.Params
		}
	}
	return m, nil
}

func checkSample(variables []string, uniforms [][]float64) ([][]float64, error) {
	if len(variables) == 0 {
		return nil, errNoVariables
	}
	columns, err := clipped(variables, uniforms)
	if err != nil {
		return nil, err
	}
	switch days := len(columns[0]); {
	case days <= len(columns):
		return nil, fmt.Errorf("too little data: %d days for %d series, and a vine needs more days than series", days, len(columns))
	case days < MinDays:
		return nil, fmt.Errorf("too little data: %d days, and a vine needs at least %d", days, MinDays)
	}
	for v, column := range columns {
		if slices.Contains(variables[:v], variables[v]) {
			return nil, fmt.Errorf("%s is named twice", variables[v])
		}
		if constant(column) {
			return nil, fmt.Errorf("%s is constant, so it has no copula", variables[v])
		}
	}
	return columns, nil
}

func constant(x []float64) bool { return slices.Min(x) == slices.Max(x) }

// node is an edge of the tree before, as the tree under construction sees it. Arrays are by side.
type node struct {
	ends      [2]int // the nodes that it joined
	variables [2]int
	given     []int
	values    [2][]float64 // F(side | given and the other side)
}

// candidate is a pair of nodes that may be joined.
type candidate struct {
	nodes [2]int
	sides [2]int // of each node, the one away from the end that they share
	tau   float64
}

func (c candidate) data(nodes []node) (u, v []float64) {
	return nodes[c.nodes[0]].values[c.sides[0]], nodes[c.nodes[1]].values[c.sides[1]]
}

// candidatesOf lists the pairs that meet the proximity condition.
func candidatesOf(nodes []node) []candidate {
	var candidates []candidate
	for a := range nodes {
		for b := a + 1; b < len(nodes); b++ {
			for side, end := range nodes[a].ends {
				if shared := slices.Index(nodes[b].ends[:], end); shared >= 0 {
					candidates = append(candidates, candidate{nodes: [2]int{a, b}, sides: [2]int{1 - side, 1 - shared}})
				}
			}
		}
	}
	return candidates
}

// fitTree joins the nodes, and returns the edges both as the model keeps them and as the next tree's nodes.
func fitTree(variables []string, nodes []node, o Options) ([]Edge, []node, error) {
	candidates := candidatesOf(nodes)
	each(len(candidates), o.Workers, func(i int) { candidates[i].tau = copula.KendallTau(candidates[i].data(nodes)) })
	chosen := o.Structure.choose(len(nodes), candidates)
	edges, next, errs := make([]Edge, len(chosen)), make([]node, len(chosen)), make([]error, len(chosen))
	each(len(chosen), o.Workers, func(i int) { edges[i], next[i], errs[i] = fitEdge(nodes, chosen[i], o.Options) })
	for i, err := range errs {
		if e := edges[i]; err != nil {
			pair := variables[e.First] + " and " + variables[e.Second]
			if len(e.Given) > 0 {
				pair += " given " + strings.Join(namesOf(variables, e.Given), ", ")
			}
			return nil, nil, fmt.Errorf("%s: %w", pair, err)
		}
	}
	return edges, next, nil
}

func fitEdge(nodes []node, c candidate, o copula.Options) (Edge, node, error) {
	a, b := nodes[c.nodes[0]], nodes[c.nodes[1]]
	e := Edge{First: a.variables[c.sides[0]], Second: b.variables[c.sides[1]], SampleTau: c.tau}
	if shared := a.variables[1-c.sides[0]]; shared >= 0 {
		e.Given = append(slices.Clone(a.given), shared)
		slices.Sort(e.Given)
	}
	u, v := c.data(nodes)
	var err error
	if e.Fitted, err = selectPair(u, v, o); err != nil {
		return e, node{}, err
	}
	pair, err := copula.NewTabulated(e.Description)
	if err != nil {
		return e, node{}, err
	}
	next := node{ends: c.nodes, variables: e.sides(), given: e.Given}
	for side := range next.values {
		next.values[side] = make([]float64, len(u))
		for t := range u {
			next.values[side][t] = condition(pair, side, u[t], v[t])
		}
	}
	return e, next, nil
}

func selectPair(u, v []float64, o copula.Options) (copula.Fitted, error) {
	if constant(u) || constant(v) {
		// The conditions have explained all of one side, as they do for a series given twice.
		return copula.Fitted{
			Description: copula.Description{Family: copula.Independence}, Quality: optim.Quality{N: len(u), Converged: true},
		}, nil
	}
	sample, err := copula.NewSample(u, v)
	if err != nil {
		return copula.Fitted{}, err
	}
	return copula.Select(sample, o)
}

// each calls do for every number below n.
func each(n, workers int, do func(i int)) {
	var taken atomic.Int64
	work := func() {
		for i := int(taken.Add(1)); i <= n; i = int(taken.Add(1)) {
			do(i - 1)
		}
	}
	var helpers sync.WaitGroup
	for range min(workers, n) - 1 {
		helpers.Go(work)
	}
	work()
	helpers.Wait()
}
