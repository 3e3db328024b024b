package dataset

import (
	"fmt"
	"math"
	"slices"
	"time"

	"tailwatch/internal/dataset/layout"
	"tailwatch/internal/market"
	"tailwatch/internal/suggest"
)

// topic groups warnings, so that one fault repeated over many series does not bury the others.
type topic string

const (
	general     topic = "other findings"
	leftOut     topic = "things left out"
	emptyColumn topic = "empty columns"
	reversal    topic = "jumps that reverse"
	split       topic = "doubtful splits"
	stale       topic = "stale prices"
	units       topic = "doubtful units"
	orphan      topic = "facts without prices"
)

const warningsPerTopic = 8

type warnings struct {
	shown  []string
	topics []topic
	counts map[topic]int
}

func (w *warnings) add(t topic, format string, args ...any) {
	if w.counts == nil {
		w.counts = map[topic]int{}
	}
	if w.counts[t]++; w.counts[t] <= warningsPerTopic {
		w.shown = append(w.shown, fmt.Sprintf(format, args...))
	} else if w.counts[t] == warningsPerTopic+1 {
		w.topics = append(w.topics, t)
	}
}

func (w *warnings) list() []string {
	list := slices.Clone(w.shown)
	for _, t := range w.topics {
		list = append(list, fmt.Sprintf("%s: %d more not shown", t, w.counts[t]-warningsPerTopic))
	}
	return list
}

// Limits beyond which data looks wrong.
const (
	jumpFactor     = 2.0  // a price moves by this factor or more ...
	jumpRemainder  = 0.15 // ... and the next move leaves less than this share of it, in logs
	splitTolerance = 0.04 // how near, in logs, a move must be to a split's ratio
	calmMove       = 0.04 // the mean daily move, in logs, around a split; a crash has larger ones
	staleCloses    = 10
	mostLeverage   = 200  // liabilities over capitalisation at a firm's lowest
	leastLeverage  = 0.05 // the same, at its median
	highestRate    = 0.25 // as a decimal
	enoughDates    = 10   // to judge their rhythm
	longestGap     = 366  // days between two trading dates
)

var splitRatios = []float64{2, 3, 4, 5, 6, 7, 8, 10, 15, 20, 25, 30, 40, 50, 100}

// inspect warns of what looks wrong.
func (l *loader) inspect(d *Dataset) {
	for _, s := range d.series {
		if s.field == layout.Price {
			closes := s.daily()
			if len(closes) == 1 && d.Days >= enoughDates && !l.configured[s.symbol] {
				l.warnings.add(general, "%s has only one close, on %s; is the symbol mistyped?", s.symbol, closes[0].date)
			}
			l.inspectStale(s.symbol, closes)
			if s.symbol != d.Universe.VIX && !fredRate.MatchString(s.symbol) {
				l.inspectJumps(s.symbol, closes)
			}
		}
		if s.field == market.Cap {
			l.inspectLeverage(s)
		}
		if s.field != market.Factor && len(d.Symbols) > 0 && l.series[seriesKey{layout.Price, s.symbol}] == nil {
			hint := ""
			if l.warnings.counts[orphan] < warningsPerTopic { // the search is slow, and the rest are not shown
				hint = suggest.Hint(s.symbol, d.Symbols)
			}
			l.warnings.add(orphan, "%s has %s but no prices%s", s.symbol, s.field, hint)
		}
	}
	l.inspectRate(d.Universe.Rate)
	l.inspectDates(d.dates)
	if late := l.lateTicks; late.count > 0 {
		l.warnings.add(general, "%s after the market's close will not count towards it, the first for %s in %s; "+
			"if that is unexpected, set the market's zone and hour in the config", count(late.count, "tick"), late.symbol, l.where(late.at))
	}
}

// inspectDates looks for trading dates that no market has.
func (l *loader) inspectDates(dates []market.Date) {
	var weekdays [7]int
	longSteps := 0
	for i := 1; i < len(dates); i++ {
		weekdays[dates[i].Time().Weekday()]++
		if dates[i]-dates[i-1] >= 7 {
			longSteps++
		}
	}
	if len(dates) >= enoughDates && 2*longSteps > len(dates) {
		l.warnings.add(general, "most prices are a week or more apart, but the monitor takes each step for one trading day")
		return
	}
	if len(dates) >= enoughDates && weekdays[time.Sunday] > 0 && weekdays[time.Friday] == 0 {
		l.warnings.add(general, "there are prices on Sundays and none on Fridays; unless the market trades so, "+
			"a time zone has moved the dates: set the market's zone in the config")
	}
	for i := 1; i < len(dates); i++ {
		if dates[i]-dates[i-1] > longestGap {
			l.warnings.add(general, "there is no price between %s and %s; is one of the dates mistyped?", dates[i-1], dates[i])
		}
	}
}

func (l *loader) pointsOf(field market.Field, symbol string) []point {
	if s := l.series[seriesKey{field, symbol}]; s != nil {
		return s.points
	}
	return nil
}

func (l *loader) inspectStale(symbol string, closes []point) {
	first, longest := 0, 0
	for start, length := range runs(closes) {
		if length > longest {
			first, longest = start, length
		}
	}
	if longest >= staleCloses {
		l.warnings.add(stale, "%s: the price is stale, at %s for %d closes from %s to %s",
			symbol, figure(closes[first].value), longest, closes[first].date, closes[first+longest-1].date)
	}
}

// inspectJumps looks for mistyped prices, for splits that are not declared, and for declared ones that do not show.
func (l *loader) inspectJumps(symbol string, closes []point) {
	moves, declared := make([]float64, len(closes)), make([]float64, len(closes))
	for _, s := range l.pointsOf(market.Split, symbol) {
		if at, _ := slices.BinarySearchFunc(closes, s, byDate); at < len(closes) {
			declared[at] += math.Log(s.value)
		}
	}
	for i := 1; i < len(closes); i++ {
		moves[i] = math.Log(closes[i].value) - math.Log(closes[i-1].value) + declared[i]
	}
	for i := 1; i < len(closes); i++ {
		before, now, size := figure(closes[i-1].value), closes[i], math.Abs(moves[i])
		switch {
		case declared[i] != 0:
			if size > math.Abs(moves[i]-declared[i]) && size > splitTolerance {
				l.warnings.add(split, "%s: a split is declared for %s, but the price goes from %s to %s; "+
					"if the prices are adjusted already, remove it", symbol, now.date, before, figure(now.value))
			}
		case size < math.Log(jumpFactor)-splitTolerance:
		case i+1 < len(closes) && math.Abs(moves[i]+moves[i+1]) < jumpRemainder*size:
			l.warnings.add(reversal, "%s: the price jumps and reverses on %s (%s, %s, %s); is it mistyped?",
				symbol, now.date, before, figure(now.value), figure(closes[i+1].value))
			i++
		default:
			if ratio := likelySplit(moves, i); ratio != "" && !l.capFollows(symbol, closes[i-1], now) {
				l.warnings.add(split, "%s: the move from %s to %s on %s looks like a %s split; if it is one, declare it in actions.csv",
					symbol, before, figure(now.value), now.date, ratio)
			}
		}
	}
}

// likelySplit names the split that would explain a move amid calm days, or returns "".
func likelySplit(moves []float64, at int) string {
	around := moves[max(1, at-5):min(len(moves), at+6)]
	others := -math.Abs(moves[at])
	for _, move := range around {
		others += math.Abs(move)
	}
	for _, ratio := range splitRatios {
		if math.Abs(math.Abs(moves[at])-math.Log(ratio)) < splitTolerance && others <= calmMove*float64(len(around)-1) {
			if moves[at] > 0 {
				return fmt.Sprintf("1-for-%g", ratio)
			}
			return fmt.Sprintf("%g-for-1", ratio)
		}
	}
	return ""
}

// capFollows reports whether the capitalisation made most of a price's move, as it does not in a split.
func (l *loader) capFollows(symbol string, before, after point) bool {
	caps := l.pointsOf(market.Cap, symbol)
	from, hasFrom := slices.BinarySearchFunc(caps, before, byDate)
	to, hasTo := slices.BinarySearchFunc(caps, after, byDate)
	return hasFrom && hasTo && math.Log(caps[to].value/caps[from].value)/math.Log(after.value/before.value) > 0.5
}

// inspectLeverage compares a firm's debts with its capitalisation at the time. A failing firm's leverage may be in
// the thousands, but not over its whole history.
func (l *loader) inspectLeverage(caps *series) {
	debts := l.pointsOf(market.Liabilities, caps.symbol)
	if debts == nil {
		debts = slices.Clone(l.pointsOf(market.LongDebt, caps.symbol))
		short := l.pointsOf(market.ShortDebt, caps.symbol)
		for i := range debts {
			if at, found := slices.BinarySearchFunc(short, debts[i], byDate); found {
				debts[i].value += short[at].value
			}
		}
	}
	var ratios []float64
	for _, debt := range debts {
		at, _ := slices.BinarySearchFunc(caps.points, debt, byDate)
		ratios = append(ratios, debt.value/caps.points[min(at, len(caps.points)-1)].value)
	}
	if slices.Sort(ratios); len(ratios) > 0 && (ratios[0] > mostLeverage || ratios[len(ratios)/2] < leastLeverage) {
		l.warnings.add(units, "%s: liabilities are %.3g times the capitalisation; are the two in different units?", caps.symbol, ratios[len(ratios)/2])
	}
}

func (l *loader) inspectRate(rate market.Rate) {
	points := l.pointsOf(market.Factor, rate.Series)
	if len(points) == 0 {
		return
	}
	var sizes []float64
	for _, p := range points {
		sizes = append(sizes, math.Abs(p.value))
	}
	slices.Sort(sizes)
	high := sizes[len(sizes)*9/10]
	// Rates stayed below a quarter of a percent for years after 2008, so small values alone prove nothing.
	decade := points[len(points)-1].date-points[0].date > 3650
	switch {
	case rate.Unit == market.Decimal && high > highestRate:
		l.warnings.add(units, "%s: rate.unit is decimal, so %s means %.4g%% a year; if the rate is in percent, set rate.unit to percent",
			rate.Series, figure(high), 100*high)
	case rate.Unit == market.Percent && sizes[len(sizes)-1] < highestRate && (decade || hasFineDecimals(points)):
		l.warnings.add(units, "%s: rate.unit is percent, so the rate never exceeds %.4g%% a year; if it is a decimal, set rate.unit to decimal",
			rate.Series, sizes[len(sizes)-1])
	}
}

// hasFineDecimals reports whether a rate has more places than those quoted in percent do.
func hasFineDecimals(points []point) bool { return roundingOf(points) < 5e-4 }
