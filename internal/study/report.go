package study

import (
	"cmp"
	_ "embed"
	"fmt"
	"html/template"
	"io"
	"slices"
	"strings"

	"tailwatch/internal/models/vine"
)

const (
	drawnTrees  = 2 // later trees' nodes have labels too long to draw
	listedTrees = 5
)

//go:embed report.html
var reportSource string

var reportTemplate = template.Must(template.New("report").Parse(reportSource))

// page is all that the report shows.
type page struct {
	Label, Scope                                string
	Findings, Method                            []string
	Forecasts, Performance, Backtests, Holdings table
	Returns, Weights                            []*chart
	Frontier                                    *chart
	Vines                                       []vineSection
	Notices                                     []*spell
}

type vineSection struct {
	Title, Fit string
	Trees      []drawing
	Edges      table
}

func (r *Result) writeReport(w io.Writer) error {
	p := page{
		Label: r.options.Label, Scope: r.scope(), Findings: r.findings(), Method: r.options.method(),
		Forecasts: r.forecasts(), Performance: r.performance(), Backtests: r.backtests(), Holdings: r.holdings(),
		Frontier: r.frontierChart(), Notices: r.spells,
	}
	for _, t := range r.tracks {
		p.Returns = append(p.Returns, r.returnsChart(t))
	}
	for _, t := range r.optimised() {
		p.Weights = append(p.Weights, r.weightsChart(t))
	}
	for _, o := range r.outlooks {
		for _, part := range o.parts() {
			edges, err := part.Rows()
			if err != nil {
				return err
			}
			if len(edges) > 0 {
				p.Vines = append(p.Vines, newVineSection(part, edges))
			}
		}
	}
	return reportTemplate.Execute(w, p)
}

// findings say in a sentence how each portfolio's forecasts held.
func (r *Result) findings() []string {
	var sentences []string
	for _, t := range r.tracks {
		name, s := fmt.Sprintf("%s (%s)", t.title(r.options.Compare), t.short()), t.scores[at95]
		if s.Days == 0 {
			sentences = append(sentences, name+": no forecast has been scored yet.")
			continue
		}
		var rejected []string
		for _, s := range t.scores {
			if slices.ContainsFunc(s.Tests, func(t test) bool { return t.Verdict == "rejected" }) {
				rejected = append(rejected, fmt.Sprint(s.Level, "%"))
			}
		}
		verdict := "No backtest rejects the forecasts."
		if rejected != nil {
			verdict = "A backtest rejects the forecasts at " + strings.Join(rejected, " and ") + "."
		}
		sentences = append(sentences, fmt.Sprintf("%s lost more than its 95%% VaR on %d of %s, against %.1f expected. %s",
			name, s.Hits, count(s.Days, "day"), s.Expected, verdict))
	}
	return append(sentences, r.Warnings()...)
}

// holdings lists the last day's weights, with their contributions to the 95% ES.
func (r *Result) holdings() table {
	t := table{Header: []string{"On " + r.last().String(), "sector"}}
	for _, track := range r.tracks {
		t.Header = append(t.Header, track.short()+": weight", "part of ES")
	}
	for i := range r.firms {
		f := &r.firms[i]
		cells := []string{f.name, strings.Join(f.sectors, ", ")}
		for _, track := range r.tracks {
			p := cmp.Or(track.latest(), &position{})
			if at := slices.Index(p.firms, f); at >= 0 {
				cells = append(cells, fmt.Sprintf("%.1f%%", 100*p.weights[at]), fmt.Sprintf("%.3f", p.Tails[at95].Contributions[at]))
			} else {
				cells = append(cells, "not held", "")
			}
		}
		t.Rows = append(t.Rows, cells)
	}
	return t
}

func newVineSection(p part, edges []vine.Row) vineSection {
	s := vineSection{
		Title: map[string]string{"all": "All holdings", "between": "Between the sectors", "within": "Inside " + p.sector}[p.scope],
		Fit: fmt.Sprintf("%s and %s, fitted to %d days: log-likelihood %.1f, AIC %.1f.",
			count(len(p.Trees), "tree"), count(p.Quality.Params, "parameter"), p.Quality.N, p.Quality.LogLik, p.Quality.AIC()),
		Edges: table{Header: []string{"Edge", "tree", "family", "parameters", "tau", "lower tail", "upper tail"}},
	}
	for _, tree := range p.Trees[:min(len(p.Trees), listedTrees)] {
		own := edges[:len(tree)]
		if edges = edges[len(tree):]; len(s.Trees) < drawnTrees {
			s.Trees = append(s.Trees, drawTree(own))
		}
		for _, e := range own {
			cells := []string{edgeName(e), fmt.Sprint(e.Tree), familyName(e), parameters(e)}
			s.Edges.Rows = append(s.Edges.Rows, append(cells, twoPlaces(e.Tau, e.LowerTail, e.UpperTail)...))
		}
	}
	return s
}
