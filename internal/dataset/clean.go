package dataset

import (
	"fmt"
	"math"
	"slices"
	"strconv"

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
