package replay

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"
	"strings"

	"tailwatch/internal/export"
	"tailwatch/internal/journal"
	"tailwatch/internal/web/report"
)

// ErrNoDays means that no trading day lies in the job's range.
var ErrNoDays = errors.New("no trading day lies in that range")

// unfinished ends the name of a file that is still being written.
const unfinished = ".part"

// WriteFiles runs the job and writes its files into dir. They replace those of an earlier run only once the run is
// complete.
func (j Job) WriteFiles(ctx context.Context, dir string) (*Summary, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	scratch, err := os.CreateTemp(dir, "report-*"+unfinished)
	if err != nil {
		return nil, err
	}
	defer os.Remove(scratch.Name())
	defer scratch.Close()
	summary, document := NewSummary(j.Setup), report.New(j.Setup, scratch)
	files := []struct {
		name  string
		write func(io.Writer) error
	}{
		{"measures.csv", func(w io.Writer) error { return j.writeMeasures(ctx, w, summary, document) }},
		{"alerts.csv", func(w io.Writer) error { return export.Alerts(w, summary.Alerts) }},
		{"backtests.csv", func(w io.Writer) error { return summary.Scores.WriteCSV(w) }},
		{"report.html", func(w io.Writer) error { return writeReport(w, *summary, document) }},
	}
	for _, f := range files {
		path := filepath.Join(dir, f.name)
		defer os.Remove(path + unfinished)
		if err := writeFile(path+unfinished, f.write); err != nil {
			return nil, err
		}
		summary.Files = append(summary.Files, path)
	}
	for _, path := range summary.Files {
		if err := os.Rename(path+unfinished, path); err != nil {
			return nil, err
		}
	}
	return summary, nil
}

func (j Job) writeMeasures(ctx context.Context, w io.Writer, summary *Summary, document *report.Builder) error {
	table := export.NewMeasures(w)
	if err := j.Run(ctx, func(r *journal.Record) error {
		summary.Add(r)
		return errors.Join(document.Add(r), table.Add(&r.Close.Report))
	}); err != nil {
		return err
	}
	if summary.Days == 0 {
		return ErrNoDays
	}
	return table.Flush()
}

func writeReport(w io.Writer, summary Summary, document *report.Builder) error {
	var text strings.Builder
	summary.Files = nil // the report's readers have no use for paths on this machine
	if err := summary.Print(&text); err != nil {
		return err
	}
	found := report.Findings{Text: text.String(), Alerts: summary.Alerts}
	for _, c := range summary.Scores.Pooled() {
		found.Pooled = append(found.Pooled, report.Coverage(c))
	}
	for _, t := range summary.Scores.Tests() {
		test := report.Test{Entity: t.Entity, Coverage: report.Coverage(t.Coverage), Name: t.Name, Verdict: t.Verdict}
		if t.Result != nil {
			test.Statistic, test.P = &t.Result.Statistic, &t.Result.P
		}
		found.Tests = append(found.Tests, test)
	}
	return document.Write(w, found)
}

func writeFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
