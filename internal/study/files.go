package study

import (
	"cmp"
	"fmt"
	"io"
	"maps"
	"slices"
	"strconv"
	"strings"

	"tailwatch/internal/export"
	"tailwatch/internal/models/backtest"
	"tailwatch/internal/models/vine"
)

// WriteFiles writes the results into a folder that exists, and returns the files' names. Those of an earlier run are
// replaced only once all are written.
func (r *Result) WriteFiles(dir string) ([]string, error) {
	return export.WriteFiles(dir,
		export.File{Name: "report.html", Write: r.writeReport},
		export.File{Name: "measures.csv", Write: r.writeMeasures},
		export.File{Name: "weights.csv", Write: r.writeWeights},
		export.File{Name: "frontier.csv", Write: r.writeFrontier},
		export.File{Name: "backtests.csv", Write: r.writeBacktests},
		export.File{Name: "vine.csv", Write: r.writeVines},
		export.File{Name: "notices.csv", Write: r.writeNotices},
	)
}

func (r *Result) byName() []*track {
	return slices.SortedFunc(slices.Values(r.tracks), func(a, b *track) int { return cmp.Compare(a.name, b.name) })
}

// eachRow goes by date, and then by portfolio.
func (r *Result) eachRow(visit func(entity string, row row)) {
	tracks := r.byName()
	for i := range tracks[0].rows {
		for _, t := range tracks {
			visit(t.name, t.rows[i])
		}
	}
}

func (r row) measures() map[string]float64 {
	values := map[string]float64{}
	if r.outcome != nil {
		values["return"] = r.outcome.realised
	}
	if r.position != nil {
		values["expected_return"], values["volatility"] = r.position.Mean, r.position.Volatility
	}
	for level := range levels {
		suffix := strconv.Itoa(percent(level))
		if r.position != nil {
			values["var_"+suffix], values["es_"+suffix] = r.position.Tails[level].VaR, r.position.Tails[level].ES
		}
		if r.outcome != nil && r.outcome.scored {
			values["var_"+suffix+"_hit"] = backtest.Indicator(r.outcome.hit(level))
		}
	}
	return values
}

func (r *Result) writeMeasures(w io.Writer) error {
	table := export.NewMeasures(w)
	r.eachRow(func(entity string, row row) {
		values := row.measures()
		for _, measure := range slices.Sorted(maps.Keys(values)) {
			table.Row(row.date.String(), entity, measure, export.Number(values[measure]))
		}
	})
	return table.Flush()
}

func (r *Result) writeWeights(w io.Writer) error {
	table := export.NewTable(w, "date", "entity", "symbol", "weight", "es_95_contribution", "es_99_contribution")
	r.eachRow(func(entity string, row row) {
		if p := row.position; p != nil {
			for i, f := range p.firms {
				table.Row(row.date.String(), entity, export.Text(f.name), export.Number(p.weights[i]),
					export.Number(p.Tails[at95].Contributions[i]), export.Number(p.Tails[at99].Contributions[i]))
			}
		}
	})
	return table.Flush()
}

func (r *Result) writeFrontier(w io.Writer) error {
	header := []string{"date", "vine", "point", "level", "mean", "volatility", "var", "es"}
	for _, f := range r.firms {
		header = append(header, export.Text("weight:"+f.name))
	}
	table := export.NewTable(w, header...)
	for _, o := range r.outlooks {
		for point, p := range o.frontier {
			cells := []string{r.last().String(), o.name, strconv.Itoa(point + 1)}
			for _, value := range []float64{o.spec.Level, p.Mean, p.Volatility, p.Tails[0].VaR, p.Tails[0].ES} {
				cells = append(cells, export.Number(value))
			}
			for i := range r.firms {
				cells = append(cells, export.Number(p.weightOf(&r.firms[i])))
			}
			table.Row(cells...)
		}
	}
	return table.Flush()
}

func (r *Result) writeBacktests(w io.Writer) error {
	table := export.NewTable(w, "entity", "measure", "test", "days", "hits", "expected_hits", "statistic", "p_value", "verdict")
	for _, t := range r.byName() {
		for _, s := range t.scores {
			for _, test := range s.Tests {
				cells := []string{t.name, test.Measure, test.Name, strconv.Itoa(s.Days), strconv.Itoa(s.Hits), fmt.Sprintf("%.10g", s.Expected), "", ""}
				if test.Result != nil {
					cells[6], cells[7] = export.Number(test.Result.Statistic), export.Number(test.Result.P)
				}
				table.Row(append(cells, export.Text(test.Verdict))...)
			}
		}
	}
	return table.Flush()
}

// part is one vine of a model.
type part struct {
	scope  string // all, between or within
	sector string // of the last
	vine.Model
}

func (o outlook) parts() []part {
	g := o.model.Grouped
	if g == nil {
		return []part{{"all", "", *o.model.Plain}}
	}
	parts := []part{{"between", "", g.Between}}
	for i, within := range g.Within {
		parts = append(parts, part{"within", g.Between.Variables[i], within})
	}
	return parts
}

func (r *Result) writeVines(w io.Writer) error {
	table := export.NewTable(w, "vine", "scope", "sector", "tree", "first", "second", "given", "family", "rotation",
		"parameter_1", "parameter_2", "tau", "lower_tail_dependence", "upper_tail_dependence", "loglik", "days")
	for _, o := range r.outlooks {
		for _, p := range o.parts() {
			edges, err := p.Rows()
			if err != nil {
				return err
			}
			for _, e := range edges {
				var parameters [2]string
				for i, value := range e.Parameters {
					parameters[i] = export.Number(value)
				}
				table.Row(o.name, p.scope, export.Text(p.sector), strconv.Itoa(e.Tree), export.Text(e.First), export.Text(e.Second),
					export.Text(strings.Join(e.Given, "|")), string(e.Family), strconv.Itoa(e.Rotation), parameters[0], parameters[1],
					export.Number(e.Tau), export.Number(e.LowerTail), export.Number(e.UpperTail), export.Number(e.LogLik), strconv.Itoa(e.N))
			}
		}
	}
	return table.Flush()
}

func (r *Result) writeNotices(w io.Writer) error {
	table := export.NewTable(w, "from", "to", "days", "entity", "kind", "detail")
	for _, s := range r.spells {
		table.Row(s.From.String(), s.To.String(), strconv.Itoa(s.Days), export.Text(s.Subject), string(s.Kind), export.Text(s.Detail))
	}
	return table.Flush()
}
