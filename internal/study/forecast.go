package study

import (
	"slices"

	"tailwatch/internal/market"
	"tailwatch/internal/models/basket"
)

const frontierPoints = 20

// levels are those of every forecast's Tails.
var levels = [...]float64{0.90, 0.95, 0.99}

// The places of two of them.
const at95, at99 = 1, 2

// rules choose the weights. Each variant has a portfolio for each, in this order.
var rules = [...]struct {
	name    string
	weights func(*basket.Scenarios, basket.Spec) ([]float64, error)
}{{"equal", equalWeights}, {"min-es", (*basket.Scenarios).MinimumES}}

func equalWeights(s *basket.Scenarios, _ basket.Spec) ([]float64, error) {
	return slices.Repeat([]float64{1 / float64(len(s.Holdings))}, len(s.Holdings)), nil
}

func portfolioName(v variant, rule int) string {
	return market.PortfolioPrefix + rules[rule].name + v.suffix
}

// position is a portfolio as it stands at one close, with its forecast for the next day.
type position struct {
	firms   []*firm
	weights []float64
	basket.Forecast
}

// day is what was decided at one close.
type day struct {
	positions []*position // by portfolio; nil where there is a failure
	failures  []error
	notices   []notice
	outlooks  []outlook // on the last day, for each variant that has a forecast
}

// outlook shows a variant's model, and what it offers. Its positions have one tail, at the level that is minimised.
type outlook struct {
	variant
	model    basket.Model
	equal    *position
	frontier []*position // none where the constraints cannot be met
}

// forecast holds the members that have a price on day t.
func (s *Study) forecast(m *models, t int) day {
	d := day{notices: slices.Clone(m.notices)}
	var firms []*firm
	var holdings []basket.Holding
	for _, member := range m.members {
		if member.closes[t].priced {
			firms, holdings = append(firms, member.firm), append(holdings, member.holding(t))
		}
	}
	for i := range s.firms {
		if f := &s.firms[i]; !f.closes[t].priced {
			d.notices = append(d.notices, notice{f.name, noPrice, "not held: it has no price"})
		} else if why, out := m.leftOut[f]; out {
			d.notices = append(d.notices, why)
		}
	}
	for i, v := range s.options.variants() {
		scenarios, failure := m.vines[i].scenarios(holdings)
		for r, rule := range rules {
			var p *position
			var weights []float64
			err := failure
			if err == nil {
				weights, err = rule.weights(scenarios, v.spec)
			}
			if err == nil {
				p, err = newPosition(scenarios, firms, weights, levels[:]...)
			}
			if err != nil {
				d.notices = append(d.notices, notice{portfolioName(v, r), noForecast, err.Error()})
			}
			d.positions, d.failures = append(d.positions, p), append(d.failures, err)
		}
		if failure == nil && t == len(s.dates)-1 {
			o := outlook{variant: v, model: m.vines[i].model}
			if err := o.trace(scenarios, firms); err != nil {
				d.notices = append(d.notices, notice{v.name + " vine", noFrontier, err.Error()})
			}
			d.outlooks = append(d.outlooks, o)
		}
	}
	return d
}

func (d dependence) scenarios(holdings []basket.Holding) (*basket.Scenarios, error) {
	if len(holdings) == 0 {
		return nil, errNoHoldings
	}
	if d.err != nil {
		return nil, d.err
	}
	return d.shocks.Scenarios(holdings)
}

func newPosition(scenarios *basket.Scenarios, firms []*firm, weights []float64, levels ...float64) (*position, error) {
	forecast, err := scenarios.Forecast(weights, levels...)
	if err != nil {
		return nil, err
	}
	return &position{firms, weights, forecast}, nil
}

// trace fills in the frontier.
func (o *outlook) trace(scenarios *basket.Scenarios, firms []*firm) error {
	efficient, err := scenarios.Frontier(o.spec, frontierPoints)
	if err != nil {
		return err
	}
	equal, _ := equalWeights(scenarios, o.spec)
	var positions []*position
	for _, weights := range append(efficient, equal) {
		p, err := newPosition(scenarios, firms, weights, o.spec.Level)
		if err != nil {
			return err
		}
		positions = append(positions, p)
	}
	o.frontier, o.equal = positions[:len(efficient)], positions[len(efficient)]
	return nil
}

// weightOf is zero for a firm that is not held.
func (p *position) weightOf(f *firm) float64 {
	if at := slices.Index(p.firms, f); at >= 0 {
		return p.weights[at]
	}
	return 0
}
