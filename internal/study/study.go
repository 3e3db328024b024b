// Package study rolls the portfolio model over a dataset's history, and writes what it found as files.
package study

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sync"

	"golang.org/x/sync/errgroup"

	"tailwatch/internal/dataset"
	"tailwatch/internal/market"
	"tailwatch/internal/models/basket"
	"tailwatch/internal/models/garch"
	"tailwatch/internal/models/margin"
	"tailwatch/internal/suggest"
)

// Options describes a study.
type Options struct {
	Label      string
	Columns    []string    // none means every firm
	From, To   market.Date // the days to report; zero for no bound
	Window     int         // trading days that a fit reads
	MinHistory int         // returns that a holding needs first, or Window if that is less
	RefitEvery int
	Margins    margin.Spec
	Basket     basket.Spec
	Compare    bool // run the grouped vine, and the plain one beside it
	ByCap      bool // share each sector by capitalisation, not equally
	Workers    int  // results do not depend on it
}

// Check says what is wrong with the options, taken alone.
func (o Options) Check() error {
	switch {
	case o.To != 0 && o.From > o.To:
		return fmt.Errorf("--from %s is after --to %s", o.From, o.To)
	case o.Window < garch.MinReturns:
		return fmt.Errorf("the window must be at least %d days, not %d", garch.MinReturns, o.Window)
	case o.RefitEvery < 1:
		return fmt.Errorf("--refit-every must be at least 1, not %d", o.RefitEvery)
	}
	for i, name := range o.Columns {
		if slices.Contains(o.Columns[:i], name) {
			return fmt.Errorf("--columns names %s twice", name)
		}
	}
	return errors.Join(o.Margins.Check(), o.Basket.Check())
}

// needed is how many returns a holding must have had.
func (o Options) needed() int { return max(min(o.MinHistory, o.Window), garch.MinReturns) }

// variant is one model of the dependence.
type variant struct {
	name   string // plain or grouped
	suffix string // of its portfolios' names
	spec   basket.Spec
}

func (o Options) variants() []variant {
	plain, grouped := variant{"plain", "", o.Basket}, variant{"grouped", "", o.Basket}
	plain.spec.Grouped, grouped.spec.Grouped = false, true
	switch {
	case o.Compare:
		plain.suffix = "-plain"
		return []variant{grouped, plain}
	case o.Basket.Grouped:
		return []variant{grouped}
	}
	return []variant{plain}
}

// Study is ready to run.
type Study struct {
	options Options
	panel
	first int // the first day to report
	start int // the first day with a forecast: the day before, if it has the history
}

// New reads the holdings from the dataset, and reports what would stop the run.
func New(data *dataset.Dataset, o Options) (*Study, error) {
	if err := o.Check(); err != nil {
		return nil, err
	}
	p, err := readPanel(data, o)
	if err != nil {
		return nil, err
	}
	s := &Study{options: o, panel: p}
	if s.first, _ = slices.BinarySearch(p.dates, o.From); s.first == len(p.dates) {
		return nil, fmt.Errorf("the holdings have no price in that range: the data run from %s to %s", data.First, data.Last)
	}
	if len(p.dates) <= o.needed() {
		return nil, fmt.Errorf("too little history: the first fit needs %d returns, and there are %d through %s; "+
			"shorten --window, or lower the setting min_history", o.needed(), len(p.dates)-1, p.dates[len(p.dates)-1])
	}
	s.first, s.start = max(s.first, o.needed()), max(s.first-1, o.needed())
	return s, s.checkConstraints()
}

func (s *Study) checkConstraints() error {
	var names, sectors []string
	var holdings []basket.Holding
	for _, f := range s.firms {
		names, sectors = append(names, f.name), append(sectors, f.sectors...)
		holdings = append(holdings, basket.Holding{Name: f.name, Sectors: f.sectors})
	}
	o, spec := s.options, s.options.Basket
	if len(sectors) == 0 && (spec.Grouped || o.Compare || spec.BySector || spec.SectorCap != nil || len(spec.SectorCaps) > 0) {
		return errors.New("no holding belongs to a sector: list the sectors under groups in the dataset's monitor.yaml, or in --config")
	}
	err := errors.Join(unknownCap("--firm-cap", spec.FirmCaps, names), unknownCap("--sector-cap", spec.SectorCaps, sectors))
	if err != nil || o.ByCap && spec.BySector { // there, what a firm's cap allows its sector changes from day to day
		return err
	}
	return spec.Feasible(holdings)
}

func unknownCap(flag string, caps map[string]float64, names []string) error {
	for _, name := range slices.Sorted(maps.Keys(caps)) {
		if !slices.Contains(names, name) {
			return fmt.Errorf("%s: the portfolio has no %q%s", flag, name, suggest.Hint(name, names))
		}
	}
	return nil
}

// Days returns the number of days on which Run forecasts.
func (s *Study) Days() int { return len(s.dates) - s.start }

// Fits returns the number of times that Run fits the models.
func (s *Study) Fits() int { return (s.Days()-1)/s.options.RefitEvery + 1 }

// Run forecasts each day, and scores the forecasts. As days finish, it passes the dates to progress in order.
func (s *Study) Run(ctx context.Context, progress func(market.Date)) (*Result, error) {
	days := make([]day, s.Days())
	workers := max(s.options.Workers, 1)
	group, ctx := errgroup.WithContext(ctx)
	group.SetLimit(workers)
	var reporting sync.Mutex
	done := 0
	// The days from one fit to the next depend on nothing but the data, so they can run in any order.
	for block := range s.Fits() {
		group.Go(func() error {
			from := block * s.options.RefitEvery
			var m *models
			for i := from; i < min(from+s.options.RefitEvery, len(days)); i++ {
				if err := ctx.Err(); err != nil {
					return err
				}
				if i == from {
					m = s.fit(s.start+i, workers/s.Fits())
				} else {
					m.advance(s.start + i)
				}
				days[i] = s.forecast(m, s.start+i)
				reporting.Lock()
				progress(s.dates[s.start+done])
				done++
				reporting.Unlock()
			}
			return nil
		})
	}
	if err := group.Wait(); err != nil {
		return nil, err
	}
	r := s.score(days)
	for p, t := range r.tracks {
		if !slices.ContainsFunc(t.rows, func(r row) bool { return r.position != nil }) {
			last := days[len(days)-1]
			return nil, fmt.Errorf("%s has no forecast on any day; on %s: %w", t.name, s.dates[len(s.dates)-1], cmp.Or(last.failures[p], errNoHoldings))
		}
	}
	return r, nil
}
