package study

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"tailwatch/internal/engine"
	"tailwatch/internal/models/basket"
	"tailwatch/internal/models/garch"
	"tailwatch/internal/models/margin"
)

const (
	// fallbacks is how many earlier refits are tried for a margin whose fit fails.
	fallbacks = 5
)

var errNoHoldings = errors.New("no holding has both a price and a fitted margin")

// models holds everything that was fitted on one day, with the margins' latest forecasts.
type models struct {
	members []*member
	vines   []dependence     // by variant
	leftOut map[*firm]notice // why the others are not members
	notices []notice         // of the members
}

type member struct {
	*firm
	margin margin.Model
	state  margin.State
	path   margin.Path
	daily  map[int]int // from a day to its place in the path, where its return can be paired
}

type dependence struct {
	model  basket.Model
	shocks *basket.Shocks
	err    error
}

func (m *member) holding(t int) basket.Holding {
	return basket.Holding{Name: m.name, Sectors: m.sectors, Size: m.closes[t].size, Mean: m.state.Mean, Sigma: m.state.Sigma()}
}

// advance takes in the returns of day t.
func (m *models) advance(t int) {
	for _, member := range m.members {
		if c := member.closes[t]; c.moved {
			member.state = member.margin.Update(member.state, c.scaled())
		}
	}
}

// fit reads the window through day t.
func (s *Study) fit(t, workers int) *models {
	m := &models{leftOut: map[*firm]notice{}}
	for i := range s.firms {
		s.fitMargin(m, &s.firms[i], t)
	}
	common := s.commonDays(m, t)
	histories, laws := make([]basket.History, len(m.members)), map[string]basket.Law{}
	for i, member := range m.members {
		h := basket.History{Holding: member.holding(t)}
		for _, day := range common {
			at := member.daily[day]
			h.Uniforms, h.Residuals = append(h.Uniforms, member.path.Uniforms[at]), append(h.Residuals, member.path.Residuals[at])
		}
		histories[i], laws[member.name] = h, member.margin.Law()
	}
	for _, v := range s.options.variants() {
		var d dependence
		v.spec.Vine.Workers = workers
		if d.model, d.err = basket.Fit(v.spec, histories); d.err == nil {
			d.shocks, d.err = d.model.Draw(v.spec, laws)
		}
		m.vines = append(m.vines, d)
	}
	return m
}

// fitMargin makes the firm a member, or says why it is left out.
func (s *Study) fitMargin(m *models, f *firm, t int) {
	o := s.options
	returns, days := f.window(t, o.Window)
	if f.closes[t].returns < o.needed() || len(returns) < max(o.needed()/2, garch.MinReturns) {
		m.leftOut[f] = notice{f.name, warmingUp, "not held: too few returns at the last fit"}
		return
	}
	if t-days[len(days)-1] >= engine.InactiveAfter {
		m.leftOut[f] = notice{f.name, warmingUp, "not held: it was not trading at the last fit"}
		return
	}
	model, failure := margin.Fit(returns, o.Margins)
	err, through := failure, t
	for try := 0; err != nil && try < fallbacks && through > o.RefitEvery; try++ {
		through -= o.RefitEvery
		earlier, _ := f.window(through, o.Window)
		model, err = margin.Fit(earlier, o.Margins)
	}
	if err != nil {
		m.leftOut[f] = notice{f.name, fitFailed, "not held: " + failure.Error()}
		return
	}
	if failure != nil {
		m.notices = append(m.notices, notice{f.name, fitKept, fmt.Sprintf("keeps its margin of %s: %v", s.dates[through], failure)})
	}
	added := &member{firm: f, margin: model, path: model.Filter(returns), daily: map[int]int{}}
	added.state = added.path.State
	for at, day := range days {
		if f.closes[day].daily() {
			added.daily[day] = at
		}
	}
	m.members = append(m.members, added)
}

// commonDays returns the days of the window on which every member has a daily return. While those are too few, it
// drops the member with the most gaps.
func (s *Study) commonDays(m *models, t int) []int {
	least := s.options.needed() / 2
	for {
		var common []int
		for day := max(t-s.options.Window+1, 0); day <= t; day++ {
			if !slices.ContainsFunc(m.members, func(member *member) bool { return !member.closes[day].daily() }) {
				common = append(common, day)
			}
		}
		if len(common) >= least || len(m.members) <= 1 {
			return common
		}
		sparsest := slices.MinFunc(m.members, func(a, b *member) int { return cmp.Compare(len(a.daily), len(b.daily)) })
		m.members = slices.DeleteFunc(m.members, func(member *member) bool { return member == sparsest })
		m.leftOut[sparsest.firm] = notice{sparsest.name, fewCommonDays,
			fmt.Sprintf("not held: with it, the holdings share fewer than %d days of the window", least)}
	}
}
