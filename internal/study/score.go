package study

import (
	"fmt"
	"math/rand/v2"
	"slices"

	"tailwatch/internal/market"
	"tailwatch/internal/models/backtest"
	"tailwatch/internal/models/basket"
)

const (
	significance   = 0.05
	bootstrapDraws = 9999
)

// Result is what a study found.
type Result struct {
	*Study
	tracks   []*track
	outlooks []outlook
	spells   []*spell
}

// track is one portfolio's history.
type track struct {
	name    string
	variant variant
	rule    int
	rows    []row // one for each reported day
	scores  [len(levels)]score
}

type row struct {
	date     market.Date
	position *position // chosen at this close; nil if there is none
	outcome  *outcome  // of the position chosen the day before; nil if there is none
}

type outcome struct {
	realised float64
	forecast basket.Forecast
	scored   bool // false if the return spans a long gap
}

func (o *outcome) hit(level int) bool { return o.scored && -o.realised > o.forecast.Tails[level].VaR }

// score holds the backtests at one level.
type score struct {
	Level      int // in percent
	Days, Hits int
	Expected   float64
	Tests      []test
}

type test struct {
	Measure, Name string
	Result        *backtest.Result // nil if not testable
	Verdict       string
}

func (s *Study) score(days []day) *Result {
	r := &Result{Study: s, outlooks: days[len(days)-1].outlooks}
	for _, v := range s.options.variants() {
		for rule := range rules {
			r.tracks = append(r.tracks, &track{name: portfolioName(v, rule), variant: v, rule: rule})
		}
	}
	var log logbook
	for t := s.first; t < len(s.dates); t++ {
		today, before := days[t-s.start], make([]*position, len(r.tracks))
		if t > s.start {
			before = days[t-s.start-1].positions
		}
		for p, track := range r.tracks {
			track.rows = append(track.rows, row{s.dates[t], today.positions[p], before[p].realise(t)})
		}
		log.add(s.dates[t], append(s.gaps(t, before), today.notices...))
	}
	r.spells = log.spells
	for _, track := range r.tracks {
		for level := range levels {
			track.scores[level] = track.backtest(level)
		}
	}
	return r
}

// realise values the position at the close of day t. A holding without a price keeps its last one; if none has a
// price, the return is unknown.
func (p *position) realise(t int) *outcome {
	if p == nil {
		return nil
	}
	returns, known, scored := make([]float64, len(p.firms)), false, true
	for i, f := range p.firms {
		if c := f.closes[t]; c.moved && p.weights[i] != 0 {
			returns[i], known, scored = c.move, true, scored && c.daily()
		}
	}
	if !known {
		return nil
	}
	return &outcome{basket.Return(p.weights, returns), p.Forecast, scored}
}

// gaps reports the holdings whose prices stop or resume on day t.
func (s *Study) gaps(t int, before []*position) (notices []notice) {
	for i := range s.firms {
		switch f := &s.firms[i]; {
		case !f.closes[t].priced && slices.ContainsFunc(before, func(p *position) bool { return p != nil && p.weightOf(f) != 0 }):
			notices = append(notices, notice{f.name, carried, "held from the day before and not priced: the day's return values it at its last close"})
		case f.closes[t].moved && !f.closes[t-1].priced:
			notices = append(notices, notice{f.name, resumed,
				fmt.Sprintf("priced again: its return of %.2f over the gap is in no portfolio's return", f.closes[t].move)})
		}
	}
	return notices
}

func percent(level int) int { return int(100*levels[level] + 0.5) }

func (t *track) backtest(level int) score {
	var totals backtest.Totals
	var residuals []float64
	for _, r := range t.rows {
		if o := r.outcome; o != nil && o.scored {
			totals.Add(backtest.Indicator(o.hit(level)))
			if o.hit(level) {
				residuals = append(residuals, (-o.realised-o.forecast.Tails[level].ES)/o.forecast.Volatility)
			}
		}
	}
	p := float64(100-percent(level)) / 100
	s := score{Level: percent(level), Days: totals.Days, Hits: totals.Hits, Expected: p * float64(totals.Days)}
	s.add("var", "kupiec")(totals.Kupiec(p))
	s.add("var", "independence")(totals.Independence())
	s.add("var", "christoffersen")(totals.ConditionalCoverage(p))
	s.add("es", "mcneil_frey")(backtest.McNeilFrey(residuals, bootstrapDraws, rand.New(rand.NewPCG(1, 1))))
	return s
}

func (s *score) add(measure, name string) func(backtest.Result, error) {
	return func(result backtest.Result, err error) {
		t := test{fmt.Sprintf("%s_%d", measure, s.Level), name, &result, "passed"}
		switch {
		case err != nil:
			t.Result, t.Verdict = nil, err.Error()
		case result.P < significance:
			t.Verdict = "rejected"
		}
		s.Tests = append(s.Tests, t)
	}
}
