package vine

import (
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"tailwatch/internal/models/copula"
)

// Grouped is a vine inside each group of variables, and one between the groups' totals. It can be stored as JSON.
type Grouped struct {
	Between Model   `json:"between"` // its variables are the groups
	Within  []Model `json:"within"`  // in the order of those
}

// Group is the sample of one group. All groups are on the same days.
type Group struct {
	Name      string
	Variables []string
	Uniforms  [][]float64
	Totals    []float64 // for each day, on any scale: only their ranks count
}

// FitGrouped selects each vine as Fit does.
func FitGrouped(groups []Group, o Options) (Grouped, error) {
	g := Grouped{Within: make([]Model, len(groups))}
	names, ranks := make([]string, len(groups)), make([][]float64, len(groups))
	var err error
	for i, group := range groups {
		if g.Within[i], err = Fit(group.Variables, group.Uniforms, o); err == nil {
			err = checkTotals(group.Totals, g.Within[i].Quality.N)
		}
		if err != nil {
			return Grouped{}, fmt.Errorf("in %s: %w", group.Name, err)
		}
		names[i], ranks[i] = group.Name, copula.Ranks(group.Totals)
	}
	if g.Between, err = Fit(names, ranks, o); err != nil {
		return Grouped{}, fmt.Errorf("between the groups: %w", err)
	}
	return g, nil
}

func checkTotals(totals []float64, n int) error {
	if len(totals) != n {
		return fmt.Errorf("there are %d totals for %d rows", len(totals), n)
	}
	if at := slices.IndexFunc(totals, func(x float64) bool { return math.IsNaN(x) || math.IsInf(x, 0) }); at >= 0 {
		return fmt.Errorf("total %d is not a finite number", at+1)
	}
	return nil
}

// Simulate returns n draws, by group and then by variable. Each group is drawn from its own vine and passed to total,
// which gives the total of each row, and may first turn the uniforms into returns in place. The rows are then
// reordered whole, until their totals have the ranks of a draw from the vine between the groups (Arbenz, Hummel and
// Mainik 2012).
func (g Grouped) Simulate(n int, rng *rand.Rand, total func(group int, columns [][]float64) []float64) ([][][]float64, error) {
	if len(g.Within) != len(g.Between.Variables) {
		return nil, fmt.Errorf("there are %d vines for %d groups", len(g.Within), len(g.Between.Variables))
	}
	targets, err := g.Between.Simulate(n, rng)
	if err != nil {
		return nil, err
	}
	draws := make([][][]float64, len(g.Within))
	for i, within := range g.Within {
		if draws[i], err = within.Simulate(n, rng); err != nil {
			return nil, err
		}
		totals := total(i, draws[i])
		if err := checkTotals(totals, n); err != nil {
			return nil, err
		}
		from, to := ascending(totals), ascending(targets[i])
		for v, column := range draws[i] {
			draws[i][v] = make([]float64, n)
			for rank := range from {
				draws[i][v][to[rank]] = column[from[rank]]
			}
		}
	}
	return draws, nil
}

// ascending returns the indices of x in the order of its values.
func ascending(x []float64) []int {
	order := make([]int, len(x))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int { return cmp.Or(cmp.Compare(x[i], x[j]), i-j) })
	return order
}
