package study

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"
)

// colours is how many series classes the report's style sheet has.
const colours = 6

func series(i int) string { return fmt.Sprint("s", i%colours) }

func (t *track) title(compare bool) string {
	title := [len(rules)]string{"Equal weights", "Minimum ES"}[t.rule]
	if compare {
		title += ", " + t.variant.name + " vine"
	}
	return title
}

// returnsChart sets each day's return against the VaR that was forecast for it.
func (r *Result) returnsChart(t *track) *chart {
	var low, high float64
	for _, row := range t.rows {
		if o := row.outcome; o != nil {
			low, high = min(low, o.realised, -o.forecast.Tails[at99].VaR), max(high, o.realised)
		}
	}
	c := newChart(t.title(r.options.Compare), "return, 100 x log", low, high).overDays(r.dates[r.first:])
	var bars strings.Builder
	for i, row := range t.rows {
		o := row.outcome
		if o == nil {
			continue
		}
		fmt.Fprintf(&bars, "M%g %gV%g", c.x.at(float64(i)), c.y.at(0), c.y.at(o.realised))
		for _, level := range []int{at99, at95} {
			if o.hit(level) {
				c.addDot(fmt.Sprint("hit", percent(level)), fmt.Sprintf("%s: return %.2f, %d%% VaR %.2f",
					row.date, o.realised, percent(level), o.forecast.Tails[level].VaR), float64(i), o.realised)
				break
			}
		}
	}
	c.Lines, c.Legend = []line{{"bars", bars.String()}}, []key{{"bars", "daily return"}}
	for n, level := range []int{at95, at99} {
		c.addLine(series(n), fmt.Sprintf("%d%% VaR", percent(level)), len(t.rows), func(i int) (x, y float64, known bool) {
			if o := t.rows[i].outcome; o != nil {
				return float64(i), -o.forecast.Tails[level].VaR, true
			}
			return 0, 0, false
		})
	}
	c.Legend = append(c.Legend, key{"hit95", "beyond the 95% VaR"}, key{"hit99", "beyond the 99% VaR too"})
	return c
}

// weightsChart stacks the largest holdings, or the sectors if the weights are chosen across them.
func (r *Result) weightsChart(t *track) *chart {
	weights, sizes := map[string][]float64{}, map[string]float64{}
	var names []string
	for i, row := range t.rows {
		if row.position == nil {
			continue
		}
		for at, f := range row.position.firms {
			name := t.partOf(f)
			if weights[name] == nil {
				weights[name], names = make([]float64, len(t.rows)), append(names, name)
			}
			weights[name][i] += 100 * row.position.weights[at]
			sizes[name] += math.Abs(row.position.weights[at])
		}
	}
	slices.SortStableFunc(names, func(a, b string) int { return cmp.Compare(sizes[b], sizes[a]) })
	var layers []layer
	for n, name := range names {
		switch {
		case n < colours:
			layers = append(layers, layer{key{series(n), name}, weights[name]})
		case n == colours:
			layers = append(layers, layer{key{"others", "the others, net"}, weights[name]})
		default:
			floats.Add(layers[colours].values, weights[name])
		}
	}
	return stackedChart(t.title(r.options.Compare), "weight, %", r.dates[r.first:], layers)
}

// frontierChart is nil if there is no frontier.
func (r *Result) frontierChart() *chart {
	outlooks := slices.DeleteFunc(slices.Clone(r.outlooks), func(o outlook) bool { return o.frontier == nil })
	var means, risks []float64
	for _, o := range outlooks {
		for _, p := range append(slices.Clip(o.frontier), o.equal) {
			means, risks = append(means, p.Mean), append(risks, p.Tails[0].ES)
		}
	}
	if means == nil {
		return nil
	}
	c := newChart("On "+r.last().String(), "expected return", slices.Min(means), slices.Max(means))
	c.XLabel = fmt.Sprintf("%.4g%% ES", 100*r.options.Basket.Level)
	c.x, c.XTicks = roundAxis(slices.Min(risks), slices.Max(risks), plotLeft, plotRight)
	for n, o := range outlooks {
		c.addLine(series(n), o.name+" vine", len(o.frontier), func(i int) (x, y float64, known bool) {
			return o.frontier[i].Tails[0].ES, o.frontier[i].Mean, true
		})
		mark := func(class, name string, p *position) {
			c.addDot(class+" "+series(n), fmt.Sprintf("%s: ES %.2f, expected return %.3f", name, p.Tails[0].ES, p.Mean), p.Tails[0].ES, p.Mean)
		}
		mark("solid", "least ES", o.frontier[0])
		mark("hollow", "equal weights", o.equal)
	}
	c.Legend = append(c.Legend, key{"solid", "least ES"}, key{"hollow", "equal weights"})
	return c
}
