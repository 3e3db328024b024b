package study

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/dataset"
	"tailwatch/internal/engine"
	"tailwatch/internal/market"
	"tailwatch/internal/suggest"
)

// panel holds the holdings on the days when any of them has a price. A day is an index of dates.
type panel struct {
	dates []market.Date
	firms []firm
}

type firm struct {
	name    string
	sectors []string
	closes  []closing // by day
}

// closing is what a day's close says of one firm.
type closing struct {
	priced  bool
	moved   bool    // it also had a price before
	move    float64 // the return since that price
	missed  int     // the dataset's trading days between the two
	returns int     // so far
	size    float64 // its capitalisation, if that is known and wanted
}

func (c closing) daily() bool { return c.moved && c.missed <= engine.MaxMissed }

// scaled is the return as a margin sees it: over a long gap, one day's worth.
func (c closing) scaled() float64 {
	if c.daily() {
		return c.move
	}
	return c.move / math.Sqrt(float64(c.missed+1))
}

// records holds what a dataset says beside its prices.
type records struct {
	tradingDay map[market.Date]int
	exits      map[string]market.Date
	caps       map[string][]market.Fact
}

func readRecords(data *dataset.Dataset, withCaps bool) (records, error) {
	r := records{map[market.Date]int{}, map[string]market.Date{}, map[string][]market.Fact{}}
	return r, data.Batches(func(b market.Batch) error {
		if b.Complete {
			r.tradingDay[b.Date] = len(r.tradingDay)
		}
		for _, f := range b.Facts {
			if f.Field == market.Exit && r.exits[f.Symbol] == 0 {
				r.exits[f.Symbol] = f.Date
			} else if f.Field == market.Cap && withCaps {
				r.caps[f.Symbol] = append(r.caps[f.Symbol], f)
			}
		}
		return nil
	})
}

func readPanel(data *dataset.Dataset, o Options) (panel, error) {
	names := o.Columns
	if len(names) == 0 {
		names = slices.DeleteFunc(data.Universe.AllFirms(), func(name string) bool { return !slices.Contains(data.Symbols, name) })
	}
	if len(names) == 0 {
		return panel{}, errors.New("the dataset has no firms: name the holdings with --columns")
	}
	r, err := readRecords(data, o.ByCap)
	if err != nil {
		return panel{}, err
	}
	if o.ByCap && !slices.ContainsFunc(names, func(name string) bool { return r.caps[name] != nil }) {
		return panel{}, errors.New("--sector-weights cap needs capitalisations (caps.csv), and the dataset has none for the holdings")
	}
	var p panel
	series := make([]dataset.Series, len(names))
	for i, name := range names {
		if !slices.Contains(data.Symbols, name) {
			return panel{}, fmt.Errorf("--columns: the dataset has no prices for %q%s", name, suggest.Hint(name, data.Symbols))
		}
		if series[i], err = data.Series(name); err != nil {
			return panel{}, err
		}
		for _, last := range []market.Date{o.To, r.exits[name]} {
			if end, _ := slices.BinarySearch(series[i].Dates, last+1); last != 0 {
				series[i].Dates = series[i].Dates[:end]
			}
		}
		p.dates = append(p.dates, series[i].Dates...)
	}
	slices.Sort(p.dates)
	p.dates = slices.Compact(p.dates)
	for i, name := range names {
		f := firm{name: name, closes: r.closes(series[i], r.caps[name], p.dates)}
		for _, group := range data.Universe.Groups.Names() {
			if slices.Contains(data.Universe.Groups[group], name) {
				f.sectors = append(f.sectors, group)
			}
		}
		p.firms = append(p.firms, f)
	}
	return p, nil
}

// closes lays a series on the dates. Between its reports, capitalisation moves with the price.
func (r records) closes(s dataset.Series, caps []market.Fact, dates []market.Date) []closing {
	closes := make([]closing, len(dates))
	var last closing
	next := 0
	for t, date := range dates {
		c := closing{returns: last.returns, size: last.size}
		for ; len(caps) > 0 && caps[0].Date < date; caps = caps[1:] {
			c.size = caps[0].Value
		}
		if c.priced = next < len(s.Dates) && s.Dates[next] == date; c.priced {
			if c.moved = next > 0; c.moved {
				ratio := s.Values[next] / s.Values[next-1]
				c.move, c.missed = 100*math.Log(ratio), r.tradingDay[date]-r.tradingDay[s.Dates[next-1]]-1
				c.returns, c.size = c.returns+1, c.size*ratio
			}
			next++
		}
		for ; len(caps) > 0 && caps[0].Date == date; caps = caps[1:] {
			c.size = caps[0].Value
		}
		closes[t], last = c, c
	}
	return closes
}

// window returns the firm's returns over that many days through day t, with the day of each.
func (f *firm) window(t, length int) (returns []float64, days []int) {
	for at := max(t-length+1, 0); at <= t; at++ {
		if c := f.closes[at]; c.moved {
			returns, days = append(returns, c.scaled()), append(days, at)
		}
	}
	return returns, days
}
