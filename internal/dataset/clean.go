package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"tailwatch/internal/dataset/layout"
	"tailwatch/internal/market"
)

// clean puts each series in date order and leaves only values that pass their checks.
func (l *loader) clean() error {
	l.ticks.endRun()
	l.moveCovariates()
	for _, s := range l.sorted() {
		if err := l.order(s); err != nil {
			return err
		}
		if err := l.check(s); err != nil {
			return err
		}
		if len(s.points) == 0 && s.ticks == 0 {
			delete(l.series, s.seriesKey)
		}
	}
	if z := l.zeros; z.count > 0 {
		l.warnings.add(general, "read 0 as no observation in %s, the first for %s in %s", count(z.count, "cell"), z.symbol, l.where(z.at))
	}
	if !l.KeepFilled {
		l.dropFilled()
	}
	return nil
}

// order sorts a series by date. A date may come twice only with the same value.
func (l *loader) order(s *series) error {
	if n := len(s.points); n > 1 && s.points[0].date > s.points[n-1].date {
		slices.Reverse(s.points)
	}
	if !slices.IsSortedFunc(s.points, byDate) {
		slices.SortStableFunc(s.points, byDate)
	}
	for i := 1; i < len(s.points); i++ {
		if a, b := s.points[i-1], s.points[i]; a.date == b.date && a.value != b.value {
			if a.at > b.at {
				a, b = b, a
			}
			return fmt.Errorf("%s: %s has a second %s for %s: %s here, but %s in %s; remove one",
				l.where(b.at), s.symbol, s.field, b.date, figure(b.value), figure(a.value), l.where(a.at))
		}
	}
	s.points = slices.CompactFunc(s.points, func(a, b point) bool { return a.date == b.date })
	return nil
}

// zeroIsAbsent reports whether files write 0 in the field for a firm that has no value, or none any more.
func zeroIsAbsent(field market.Field) bool {
	return field == layout.Price || field == market.Cap || field == market.CDS || field == market.Liabilities
}

func (l *loader) check(s *series) error {
	kept := s.points[:0]
	for _, p := range s.points {
		var err error
		switch {
		case p.value == 0 && zeroIsAbsent(s.field):
			l.zeros.add(s.symbol, p.at)
			continue
		case s.field == layout.Price && p.value < 0:
			return fmt.Errorf("%s: %s: the price %s is negative; for a rate or another factor pass --holds factors",
				l.where(p.at), s.symbol, figure(p.value))
		case s.field == layout.Price:
			err = market.Tick{Symbol: s.symbol, Date: p.date, Price: p.value}.Check()
		default:
			err = market.Fact{Symbol: s.symbol, Date: p.date, Field: s.field, Value: p.value}.Check()
		}
		if err != nil {
			return fmt.Errorf("%s: %w", l.where(p.at), err)
		}
		kept = append(kept, p)
	}
	s.points = kept
	return nil
}

// figure writes a number in full.
func figure(value float64) string {
	if size := math.Abs(value); size != 0 && (size < 1e-6 || size >= 1e18) {
		return strconv.FormatFloat(value, 'g', -1, 64)
	}
	return strconv.FormatFloat(value, 'f', -1, 64)
}

// A row is taken for a filled-in holiday when at least filledShare of its filledSeries or more prices repeat the day
// before, or lie midway between their neighbours. A price that stands still for longer than any market closes says
// nothing about a day.
const (
	filledSeries   = 5
	filledShare    = 0.85
	longestHoliday = 15
)

// dropFilled removes the days that were filled in rather than traded, with their daily facts.
func (l *loader) dropFilled() {
	dates := l.tradingDates()
	if len(dates) == 0 {
		return
	}
	type votes struct{ series, repeats, midpoints int }
	byDay := make([]votes, dates[len(dates)-1]-dates[0]+1)
	for _, s := range l.of(layout.Price) {
		rounding := roundingOf(s.points)
		for start, run := range runs(s.points) {
			for i := max(start, 1); i < start+run && run <= longestHoliday; i++ {
				p, v := s.points[i], &byDay[s.points[i].date-dates[0]]
				if v.series++; i > start {
					v.repeats++
				}
				if i+1 < len(s.points) && midway(s.points[i-1].value, p.value, s.points[i+1].value, rounding) {
					v.midpoints++
				}
			}
		}
	}
	filled := slices.DeleteFunc(slices.Clone(dates), func(date market.Date) bool {
		v := byDay[date-dates[0]]
		return v.series < filledSeries || float64(max(v.repeats, v.midpoints)) < filledShare*float64(v.series) || l.ticks.index[date] != nil
	})
	if len(filled) == 0 || 2*len(filled) >= len(dates)-2 { // no calendar is mostly holidays
		return
	}
	for _, s := range l.series {
		if !s.field.BalanceSheet() && !s.field.Action() {
			s.points = slices.DeleteFunc(s.points, func(p point) bool { _, found := slices.BinarySearch(filled, p.date); return found })
		}
		if len(s.points) == 0 && s.ticks == 0 {
			delete(l.series, s.seriesKey)
		}
	}
	l.warnings.add(general, "dropped %s on which nearly all prices repeat the day before or lie midway between their neighbours, "+
		"as filled-in holidays do (the first is %s); --keep-filled keeps them", count(len(filled), "day"), filled[0])
}

// runs yields the start and length of each run of equal values.
func runs(points []point) func(yield func(start, length int) bool) {
	return func(yield func(int, int) bool) {
		for start, end := 0, 0; start < len(points); start = end {
			for end < len(points) && points[end].value == points[start].value {
				end++
			}
			if !yield(start, end-start) {
				return
			}
		}
	}
}

// roundingOf returns the unit of the last decimal place that a series uses, judged from a spread of its values.
func roundingOf(points []point) float64 {
	places := 0
	for i := 0; i < len(points); i += 1 + len(points)/200 {
		_, decimals, _ := strings.Cut(strconv.FormatFloat(points[i].value, 'f', -1, 64), ".")
		places = max(places, len(decimals))
	}
	return math.Pow10(-places)
}

// midway allows for rounding to the series' last place or to seven digits, but never for as much as a real move.
func midway(before, value, after, rounding float64) bool {
	return math.Abs(value-(before+after)/2) <= min(rounding+1e-6*value, 3e-4*value)
}
