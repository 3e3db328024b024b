package study

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"
	"text/tabwriter"

	"gonum.org/v1/gonum/stat"

	"tailwatch/internal/market"
	"tailwatch/internal/models/margin"
	"tailwatch/internal/models/vine"
)

// absent stands in a table for a figure that is not known.
const absent = "n/a"

// table is text, for the terminal and for the report.
type table struct {
	Header []string
	Rows   [][]string
}

func (s *Study) last() market.Date { return s.dates[len(s.dates)-1] }

func count(n int, noun string) string {
	if n != 1 {
		noun += "s"
	}
	return fmt.Sprintf("%d %s", n, noun)
}

func (r *Result) scope() string {
	return fmt.Sprintf("%s over %s, %s to %s.", count(len(r.firms), "holding"), count(len(r.dates)-r.first, "trading day"), r.dates[r.first], r.last())
}

// method describes the options, a sentence for each part.
func (o Options) method() []string {
	m, spec := o.Margins, o.Basket
	tails, often, kind, trees, families := "", "every day", "one", "", "all families"
	if m.Tails == margin.TailsEVT {
		tails = ", Pareto tails"
	}
	if o.RefitEvery > 1 {
		often = fmt.Sprintf("every %d days", o.RefitEvery)
	}
	if o.Compare {
		kind = "a grouped and a plain"
	} else if spec.Grouped {
		kind = "a grouped"
	}
	if spec.Vine.Truncate > 0 {
		trees = ", truncated at " + count(spec.Vine.Truncate, "tree")
	}
	if len(spec.Vine.Families) > 0 {
		families = strings.ReplaceAll(strings.Trim(fmt.Sprint(spec.Vine.Families), "[]"), " ", ", ")
	}
	return []string{
		fmt.Sprintf("Margins: %s mean, %s variance, %s law%s. All models are refitted %s on the last %d days.", m.Mean, m.Vol, m.Dist, tails, often, o.Window),
		fmt.Sprintf("Dependence: %s %s-vine%s, by %s among %s; %d scenarios, seed %d.", kind, strings.ToUpper(string(cmp.Or(spec.Vine.Structure, vine.RVine))),
			trees, strings.ToUpper(cmp.Or(string(spec.Vine.Criterion), "aic")), families, spec.Scenarios, spec.Seed),
		fmt.Sprintf("Minimum-ES weights: the least %.4g%% ES, %s.", 100*spec.Level, strings.Join(o.constraints(), ", ")),
	}
}

func (o Options) constraints() []string {
	c, words := o.Basket.Constraints, []string{"long only"}
	if c.Shorts {
		words[0] = fmt.Sprintf("shorts of up to %g each", c.MaxShort)
	}
	if c.BySector && o.ByCap {
		words = append(words, "across sectors that are weighted by capitalisation")
	} else if c.BySector {
		words = append(words, "across equally weighted sectors")
	}
	words = slices.Concat(words, describeCaps("firm", c.FirmCap, c.FirmCaps), describeCaps("sector", c.SectorCap, c.SectorCaps))
	if c.MinMean != nil {
		words = append(words, fmt.Sprintf("a mean of at least %g", *c.MinMean))
	}
	return words
}

func describeCaps(kind string, common *float64, own map[string]float64) (words []string) {
	for name, limit := range own {
		words = append(words, fmt.Sprintf("at most %g in %s", limit, name))
	}
	slices.Sort(words)
	if len(own) > 0 {
		kind = "other " + kind
	}
	if common != nil {
		words = append(words, fmt.Sprintf("at most %g in any %s", *common, kind))
	}
	return words
}

func (t *track) short() string { return strings.TrimPrefix(t.name, market.PortfolioPrefix) }

func (t *track) latest() *position { return t.rows[len(t.rows)-1].position }

func twoPlaces(values ...float64) (cells []string) {
	for _, value := range values {
		cells = append(cells, fmt.Sprintf("%.2f", value))
	}
	return cells
}

func (r *Result) forecasts() table {
	t := table{Header: []string{"Next day, from " + r.last().String(), "volatility", "VaR 95%", "ES 95%", "VaR 99%", "ES 99%"}}
	for _, track := range r.tracks {
		cells := slices.Repeat([]string{absent}, 5)
		if p := track.latest(); p != nil {
			cells = twoPlaces(p.Volatility, p.Tails[at95].VaR, p.Tails[at95].ES, p.Tails[at99].VaR, p.Tails[at99].ES)
		}
		t.Rows = append(t.Rows, append([]string{track.short()}, cells...))
	}
	return t
}

func (r *Result) performance() table {
	t := table{Header: []string{"Realised returns", "days", "total", "daily mean", "volatility", "worst day"}}
	for _, track := range r.tracks {
		var returns []float64
		for _, row := range track.rows {
			if row.outcome != nil {
				returns = append(returns, row.outcome.realised)
			}
		}
		cells := slices.Repeat([]string{absent}, 4)
		if len(returns) > 1 {
			mean, deviation := stat.MeanStdDev(returns, nil)
			cells = twoPlaces(mean*float64(len(returns)), mean, deviation, slices.Min(returns))
			cells[1] = fmt.Sprintf("%.3f", mean)
		}
		t.Rows = append(t.Rows, append([]string{track.short(), fmt.Sprint(len(returns))}, cells...))
	}
	return t
}

func (r *Result) backtests() table {
	t := table{Header: []string{"Backtests (p-values)", "level", "hits", "expected", "Kupiec", "independence", "Christoffersen", "McNeil-Frey", "verdict"}}
	for _, track := range r.tracks {
		for _, s := range track.scores {
			cells, verdict := []string{track.short(), fmt.Sprint(s.Level, "%"), fmt.Sprint(s.Hits), fmt.Sprintf("%.1f", s.Expected)}, "not testable"
			for _, test := range s.Tests {
				if test.Result == nil {
					cells = append(cells, absent)
					continue
				}
				cells = append(cells, fmt.Sprintf("%.3f", test.Result.P))
				if verdict != "rejected" {
					verdict = test.Verdict
				}
			}
			t.Rows = append(t.Rows, append(cells, verdict))
		}
	}
	return t
}

// partOf names what the optimiser gives a weight to: the firm, or else its sector.
func (t *track) partOf(f *firm) string {
	if t.variant.spec.BySector && len(f.sectors) > 0 {
		return f.sectors[0]
	}
	return f.name
}

// largest names the biggest weights of a position.
func (t *track) largest(p *position) string {
	const shown = 5
	weights := map[string]float64{}
	for i, f := range p.firms {
		weights[t.partOf(f)] += p.weights[i]
	}
	names := slices.SortedFunc(maps.Keys(weights), func(a, b string) int { return cmp.Or(cmp.Compare(weights[b], weights[a]), cmp.Compare(a, b)) })
	var words []string
	for _, name := range names[:min(len(names), shown)] {
		if weights[name] >= 0.0005 {
			words = append(words, fmt.Sprintf("%s %.1f%%", name, 100*weights[name]))
		}
	}
	return strings.Join(words, ", ")
}

// Print writes the summary for a reader.
func (r *Result) Print(w io.Writer) error {
	const shown = 5
	out := tabwriter.NewWriter(w, 0, 0, 3, ' ', 0)
	fmt.Fprintln(out, strings.TrimSpace(r.options.Label+"\n"+r.scope()))
	fmt.Fprintln(out, strings.Join(r.options.method(), "\n"))
	fmt.Fprintln(out, "Returns and risks are 100 x log, which is close to percent. Losses are positive in VaR and ES.")
	for _, t := range []table{r.forecasts(), r.performance(), r.backtests()} {
		fmt.Fprintf(out, "\n%s\n", strings.Join(t.Header, "\t"))
		for _, cells := range t.Rows {
			fmt.Fprintf(out, "  %s\n", strings.Join(cells, "\t"))
		}
	}
	fmt.Fprintln(out)
	for _, t := range r.optimised() {
		if p := t.latest(); p != nil {
			fmt.Fprintf(out, "Largest weights of %s: %s.\n", t.short(), t.largest(p))
		}
	}
	if len(r.spells) > 0 {
		fmt.Fprintf(out, "\n%s in notices.csv. The longest:\n", count(len(r.spells), "notice"))
	}
	longest := slices.SortedStableFunc(slices.Values(r.spells), func(a, b *spell) int { return b.Days - a.Days })
	for _, s := range longest[:min(len(longest), shown)] {
		fmt.Fprintf(out, "  %s\t%s from %s\t%s\n", s.Subject, count(s.Days, "day"), s.From, s.Detail)
	}
	return out.Flush()
}

// optimised returns the minimum-ES portfolios.
func (r *Result) optimised() []*track {
	return slices.DeleteFunc(slices.Clone(r.tracks), func(t *track) bool { return t.rule == 0 })
}

// Warnings says which portfolios lack forecasts on some days.
func (r *Result) Warnings() (warnings []string) {
	for _, t := range r.tracks {
		var first *spell
		days := 0
		for _, s := range r.spells {
			if s.Subject == t.name && s.Kind == noForecast {
				first, days = cmp.Or(first, s), days+s.Days
			}
		}
		if first != nil {
			warnings = append(warnings, fmt.Sprintf("%s has no forecast on %d of %d days, first on %s: %s", t.name, days, len(t.rows), first.From, first.Detail))
		}
	}
	return warnings
}
