package dataset

import (
	"cmp"
	"errors"
	"fmt"
	"maps"
	"slices"
	"sort"
	"strings"
	"unicode"
	"unicode/utf8"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/dataset/layout"
	"tailwatch/internal/dataset/table"
	"tailwatch/internal/market"
)

// Limits on what is held in memory. A daily value takes 16 bytes.
const (
	maxValues = 100_000_000
	maxSeries = 30_000
)

// place numbers the lines of all tables in one run, so that a value can name its origin in four bytes.
type place uint32

type point struct {
	date  market.Date
	at    place
	value float64
}

type seriesKey struct {
	field  market.Field
	symbol string
}

type series struct {
	seriesKey
	points []point                 // in date order once the loader has cleaned them
	ticks  int                     // the number of timestamped prices
	closes map[market.Date]closing // the closes that the ticks give
	unused bool                    // read, but of no use to the monitor
}

// closing is the latest tick so far up to a market's close, in Unix nanoseconds.
type closing struct {
	time  int64
	price float64
}

// daily returns the series' points, with the closes that its ticks give on other days.
func (s *series) daily() []point {
	if len(s.closes) == 0 {
		return s.points
	}
	points := slices.Clone(s.points)
	for date, last := range s.closes {
		points = append(points, point{date: date, value: last.price})
	}
	slices.SortStableFunc(points, byDate)
	return slices.CompactFunc(points, func(a, b point) bool { return a.date == b.date })
}

func byDate(a, b point) int { return cmp.Compare(a.date, b.date) }

// origin is a table, with the place before its first line.
type origin struct {
	base       place
	name, unit string
}

// loader gathers the values of all files.
type loader struct {
	Options
	series     map[seriesKey]*series
	values     int
	ticks      *tickStore
	spellings  map[string]string // each symbol by its lower case; the config's spelling wins, then the first read
	configured cell.Set
	origins    []origin
	end        place
	implied    market.Universe // what a workbook says
	zeros      tally
	lateTicks  tally
	tables     []TableReport
	warnings   warnings
}

// tally counts cases, and remembers the first.
type tally struct {
	count  int
	symbol string
	at     place
}

func (t *tally) add(symbol string, at place) {
	if t.count++; t.count == 1 || at < t.at {
		t.symbol, t.at = symbol, at
	}
}

func newLoader(o Options) *loader {
	l := &loader{
		Options: o, series: map[seriesKey]*series{}, ticks: newTickStore(o.Calendar),
		spellings: map[string]string{}, configured: o.want(layout.Price).Known,
	}
	for _, name := range o.names() {
		l.spellings[strings.ToLower(name)] = name
	}
	for _, name := range o.names() {
		l.allowBare(name)
	}
	return l
}

// allowBare lets a code stand without its leading zeros, which a spreadsheet drops.
func (l *loader) allowBare(name string) {
	if bare := strings.TrimLeft(name, "0"); cell.Digits(name) && l.spellings[bare] == "" {
		l.spellings[bare] = name
	}
}

// where names the file and line of a place.
func (l *loader) where(at place) string {
	o := l.origins[max(0, sort.Search(len(l.origins), func(i int) bool { return l.origins[i].base >= at })-1)]
	return fmt.Sprintf("%s, %s %d", o.name, o.unit, at-o.base)
}

// spell returns the one spelling of a symbol that files write in different cases.
func (l *loader) spell(symbol string) string {
	lower := strings.ToLower(symbol)
	if l.configured[symbol] {
		return strings.Clone(symbol)
	}
	if _, seen := l.spellings[lower]; !seen {
		l.spellings[strings.Clone(lower)] = strings.Clone(symbol)
		l.allowBare(l.spellings[lower])
	}
	return l.spellings[lower]
}

// readTable takes in a table's values. The name gives the symbol if the table does not.
func (l *loader) readTable(t *table.Table, field market.Field, name string) error {
	r, err := newReader(t, l.want(field), l.Options)
	if err != nil {
		return err
	}
	return l.take(r, name)
}

func (l *loader) take(r *reader, name string) error {
	t := r.table
	r.unnamed = cmp.Or(l.Symbol, l.symbolOf(name))
	base := l.end
	l.origins = append(l.origins, origin{base, t.Name(), r.unit()})
	found := map[seriesKey]*series{}
	foreign := "" // a symbol that depends on the encoding
	err := r.readAll(func(o observation) error {
		s := found[o.seriesKey]
		if s == nil {
			if foreign == "" && !isASCII(o.symbol) && o.symbol != r.unnamed && !l.configured[o.symbol] {
				foreign = o.symbol
			}
			var err error
			if s, err = l.seriesOf(o.seriesKey); err != nil {
				return err
			}
			found[seriesKey{o.field, strings.Clone(o.symbol)}] = s
		}
		l.end = base + place(o.line)
		return l.add(s, o, l.end)
	})
	if err != nil {
		return err
	}
	proven := !isASCII(r.Header.Cell(r.Date)) && layout.NamesDate(r.Header.Cell(r.Date))
	if guessed := t.Encoding == "gbk" || t.Encoding == "windows-1252"; guessed && l.Encoding == "" && foreign != "" && !proven {
		l.warnings.add(general, "%s: the file does not say its encoding, and was read as %s; if names such as %q look wrong, pass --encoding",
			t.Name(), t.Encoding, foreign)
	}
	for _, v := range r.Values {
		if v.Symbol != "" && r.Kind == layout.None && found[seriesKey{cmp.Or(v.Field, r.Field), v.Symbol}] == nil {
			l.warnings.add(emptyColumn, "%s: the column %q has no values", t.Name(), v.Symbol)
		}
	}
	for _, warning := range r.Warnings {
		l.warnings.add(leftOut, "%s: %s", t.Name(), warning)
	}
	l.tables = append(l.tables, r.report())
	return nil
}

func (l *loader) seriesOf(key seriesKey) (*series, error) {
	check := market.CheckSymbol
	if key.field == market.Factor {
		check = market.CheckName
	}
	if err := cmp.Or(checkDecoded(key.symbol), check(key.symbol)); err != nil {
		return nil, fmt.Errorf("%w: %w", errSymbol, err)
	}
	key.symbol = l.spell(key.symbol)
	if l.series[key] == nil {
		if len(l.series) == maxSeries {
			return nil, fmt.Errorf("there are more than %d series", maxSeries)
		}
		l.series[key] = &series{seriesKey: key}
	}
	return l.series[key], nil
}

func (l *loader) add(s *series, o observation, at place) error {
	if o.time.IsZero() {
		if l.values++; l.values > maxValues {
			return fmt.Errorf("there are more than %d daily values", maxValues)
		}
		s.points = append(s.points, point{o.date, at, o.value})
		return nil
	}
	if o.value == 0 {
		l.zeros.add(s.symbol, at)
		return nil
	}
	tick := market.Tick{Symbol: s.symbol, Time: o.time, Price: o.value}
	if err := tick.Check(); err != nil {
		return err
	}
	if s.ticks++; s.closes == nil {
		s.closes = map[market.Date]closing{}
	}
	if o.time.After(l.Calendar.Session(s.symbol).CloseOn(o.date)) {
		l.lateTicks.add(s.symbol, at)
	} else if last, seen := s.closes[o.date]; !seen || o.time.UnixNano() >= last.time {
		s.closes[o.date] = closing{o.time.UnixNano(), o.value}
	}
	return l.ticks.add(o.date, tick)
}

// sorted returns the series by field, then symbol.
func (l *loader) sorted() []*series {
	return slices.SortedFunc(maps.Values(l.series), func(a, b *series) int {
		return cmp.Or(cmp.Compare(a.field, b.field), cmp.Compare(a.symbol, b.symbol))
	})
}

// of returns the series of one field, by symbol.
func (l *loader) of(field market.Field) []*series {
	return slices.DeleteFunc(l.sorted(), func(s *series) bool { return s.field != field })
}

// tradingDates returns the dates that have a price, in order.
func (l *loader) tradingDates() []market.Date {
	dates := map[market.Date]bool{}
	for _, s := range l.of(layout.Price) {
		for _, p := range s.points {
			dates[p.date] = true
		}
	}
	for date := range l.ticks.index {
		dates[date] = true
	}
	return slices.Sorted(maps.Keys(dates))
}

func isASCII(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r > unicode.MaxASCII })
}

// errSymbol marks an error as the symbol's rather than the value's.
var errSymbol = errors.New("symbol")

// checkDecoded refuses a name with bytes that its encoding does not have.
func checkDecoded(name string) error {
	if strings.ContainsRune(name, utf8.RuneError) { // which also finds bytes that are not UTF-8
		return fmt.Errorf("%q is garbled; name the encoding with --encoding", name)
	}
	return nil
}
