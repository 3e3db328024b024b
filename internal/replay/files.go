package replay

import (
	"context"
	"errors"
	"io"
	"os"
	"path/filepath"

	"tailwatch/internal/export"
	"tailwatch/internal/journal"
)

// ErrNoDays means that no trading day lies in the job's range.
var ErrNoDays = errors.New("no trading day lies in that range")

// WriteFiles runs the job and writes its files into dir. They replace those of an earlier run only once the run is
// complete.
func (j Job) WriteFiles(ctx context.Context, dir string) (*Summary, error) {
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return nil, err
	}
	summary := NewSummary(j.Setup)
	files := []struct {
		name  string
		write func(io.Writer) error
	}{
		{"measures.csv", func(w io.Writer) error { return j.writeMeasures(ctx, w, summary) }},
		{"alerts.csv", func(w io.Writer) error { return export.Alerts(w, summary.Alerts) }},
		{"backtests.csv", func(w io.Writer) error { return summary.Scores.WriteCSV(w) }},
	}
	const unfinished = ".part"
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

func (j Job) writeMeasures(ctx context.Context, w io.Writer, summary *Summary) error {
	table := export.NewMeasures(w)
	if err := j.Run(ctx, func(r *journal.Record) error {
		summary.Add(r)
		return table.Add(&r.Close.Report)
	}); err != nil {
		return err
	}
	if summary.Days == 0 {
		return ErrNoDays
	}
	return table.Flush()
}

func writeFile(path string, write func(io.Writer) error) error {
	file, err := os.Create(path)
	if err != nil {
		return err
	}
	return errors.Join(write(file), file.Close())
}
