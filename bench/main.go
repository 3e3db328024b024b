//go:build unix

// Command bench measures the figures of docs/performance.md, and prints them as Markdown tables. Run it from the
// project's root, after building bin/monitor.
package main

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime"
	"slices"
	"strings"

	"tailwatch/internal/models/vec"
)

// session is one run of the benchmarks.
type session struct {
	data, monitor, scratch string
	out, log               io.Writer
	whole, models          table
}

type job struct {
	name string
	run  func(*session, context.Context) error
}

// The jobs that start the monitor come first: a child's peak memory is never reported as less than its parent's.
var jobs = []job{
	{"replay", (*session).replay}, {"factor", (*session).factor}, {"large", (*session).large},
	{"close", (*session).closes}, {"scaling", (*session).scaling},
	{"garch", (*session).garch}, {"vine", (*session).vine}, {"es", (*session).minimumES},
}

func main() {
	ctx, stop := signal.NotifyContext(context.Background(), os.Interrupt)
	context.AfterFunc(ctx, stop) // a second Ctrl-C ends a job that does not look at the context
	err := run(ctx, os.Args[1:], os.Stdout, os.Stderr)
	if err != nil && !errors.Is(err, flag.ErrHelp) {
		fmt.Fprintln(os.Stderr, "bench:", err)
		os.Exit(1)
	}
}

func run(ctx context.Context, args []string, out, log io.Writer) (err error) {
	var names []string
	for _, j := range jobs {
		names = append(names, j.name)
	}
	s := &session{
		out: out, log: log,
		whole:  table{header: []string{"Job", "Limit", "Wall time", "CPU time", "Peak memory"}},
		models: table{header: []string{"Work", "Program", "CPU time", "Result", "Tailwatch is faster by"}},
	}
	flags := flag.NewFlagSet("bench", flag.ContinueOnError)
	flags.SetOutput(log)
	flags.StringVar(&s.data, "data", "../shared/data", "the `folder` of market data; without it, simulated data of the same size")
	flags.StringVar(&s.monitor, "monitor", "bin/monitor", "the `program` that runs the whole jobs")
	list := flags.String("jobs", strings.Join(names, ","), "the `names` of the jobs to run, with commas between")
	if err := flags.Parse(args); err != nil {
		return err
	}
	chosen := strings.Split(*list, ",")
	if flags.NArg() > 0 {
		return fmt.Errorf("unexpected argument %q: choose jobs with -jobs", flags.Arg(0))
	}
	for _, name := range chosen {
		if !slices.Contains(names, name) {
			return fmt.Errorf("unknown job %q: choose among %s", name, strings.Join(names, ", "))
		}
	}
	if s.scratch, err = os.MkdirTemp("", "tailwatch-bench-"); err != nil {
		return err
	}
	defer os.RemoveAll(s.scratch)

	fmt.Fprintf(out, "%s on %s/%s, %d processors, AVX2 kernels: %t\n", runtime.Version(), runtime.GOOS, runtime.GOARCH, runtime.GOMAXPROCS(0), vec.AVX2())
	defer s.models.print(out)
	defer s.whole.print(out)
	for _, j := range jobs {
		if !slices.Contains(chosen, j.name) {
			continue
		}
		fmt.Fprintf(log, "running %s\n", j.name)
		if err := errors.Join(j.run(s, ctx), ctx.Err()); err != nil {
			return fmt.Errorf("%s: %w", j.name, err)
		}
	}
	return nil
}

type table struct {
	header []string
	rows   [][]string
}

func (t *table) add(cells ...string) { t.rows = append(t.rows, cells) }

func (t *table) print(w io.Writer) {
	if len(t.rows) == 0 {
		return
	}
	fmt.Fprintf(w, "\n| %s |\n|%s\n", strings.Join(t.header, " | "), strings.Repeat("---|", len(t.header)))
	for _, row := range t.rows {
		fmt.Fprintf(w, "| %s |\n", strings.Join(row, " | "))
	}
}
