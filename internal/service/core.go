package service

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"tailwatch/internal/alert"
	"tailwatch/internal/buildinfo"
	"tailwatch/internal/config"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/pipeline"
	"tailwatch/internal/stream"
)

const (
	clockPeriod   = 250 * time.Millisecond
	snapshotEvery = 250 // closes of history; a live close always takes one
	trimEvery     = 64  // closes, while there is a backlog
)

// core is the journal's only writer. One goroutine owns it; others reach it through calls.
type core struct {
	config *config.Config
	conn   *stream.Conn
	ledger *ledger
	log    *slog.Logger
	board  *board
	calls  chan func(context.Context) error

	pipeline    *pipeline.Pipeline
	builder     *market.Builder
	last        journal.Entry // the newest record
	lastDay     journal.Entry // the newest record of a close, if there is one
	lineage     lineage
	corrections corrections
	intake      intake
	clock       clock
	intraday    intraday

	snapshots  []snapshotRef
	untrimmed  int  // closes since the input was trimmed
	unrecorded bool // the pipeline is ahead of the journal, so its state must not be saved
}

func (c *core) run(ctx context.Context, messages <-chan message) error {
	ticker := time.NewTicker(clockPeriod)
	defer ticker.Stop()
	err := c.finishRebuild(ctx)
	if err == nil {
		err = c.configure(ctx, c.pipeline.Setup())
	}
	for err == nil {
		select {
		case <-ctx.Done():
			err = ctx.Err()
		case m := <-messages:
			err = c.receive(ctx, m)
			// What is waiting already is taken without a select on everything, which costs more than a tick does.
			for n := len(messages); n > 0 && err == nil && m.Subject == stream.SubjectTicks; n-- {
				m = <-messages
				err = c.receive(ctx, m)
			}
		case call := <-c.calls:
			err = call(ctx)
		case now := <-ticker.C:
			err = c.tick(ctx, now)
		case <-c.intraday.timer.C:
		case result := <-c.intraday.results:
			err = c.takeEstimate(ctx, result)
		}
		if err == nil {
			c.startEstimate()
		}
	}
	if !c.unrecorded && c.conn.Connected() && !errors.Is(context.Cause(ctx), errLeaseLost) {
		saving, cancel := outlive(ctx)
		defer cancel()
		if err := c.snapshot(saving); err != nil {
			c.log.Warn("no snapshot at shutdown; the next start reads the journal instead", "error", err)
		}
	}
	return err
}

// stop ends the work that runs beside the core.
func (c *core) stop() {
	c.pipeline.Stop()
	c.intraday.wait()
}

// call runs f on the core's goroutine and waits for it. An error from f stops the service.
func (c *core) call(ctx context.Context, f func(context.Context) error) error {
	done := make(chan error, 1)
	select {
	case c.calls <- func(ctx context.Context) error { err := f(ctx); done <- err; return err }:
		return <-done
	case <-ctx.Done():
		return ctx.Err()
	}
}

// closeThrough closes every open day up to the date.
func (c *core) closeThrough(ctx context.Context, through market.Date, history bool) error {
	for {
		day, found := c.builder.Next(through)
		if !found {
			return nil
		}
		if err := c.adoptSymbols(ctx, day); err != nil {
			return err
		}
		if err := c.closeDay(ctx, day, history); err != nil {
			return err
		}
	}
}

func (c *core) closeDay(ctx context.Context, day market.Day, history bool) error {
	c.unrecorded = true
	rebuilding := c.lineage.Plan != nil
	result, err := c.pipeline.Close(ctx, day, !rebuilding && (!history || c.config.Notify.History))
	if err != nil {
		return err
	}
	record := result.Record
	record.Close.History = history
	if record.Input = c.last.Input; !rebuilding {
		record.Input = journal.Input{Seq: c.intake.seq, Keep: c.builder.Needs(c.intake.seq + 1)}
	}
	if result.Calibration != nil {
		if record.Calibration, err = putObject(ctx, c.conn, result.Calibration); err != nil {
			return err
		}
	}
	if err := c.commit(ctx, record); err != nil {
		return err
	}
	if !history || c.last.Seq-c.snapshotSeq() >= snapshotEvery {
		if err := c.snapshot(ctx); err != nil {
			return err
		}
	}
	if c.untrimmed++; rebuilding || c.intake.backlog > 0 && c.untrimmed < trimEvery {
		return nil
	}
	return c.trim(ctx)
}

func (c *core) trim(ctx context.Context) error {
	c.untrimmed = 0
	return c.conn.TrimInput(ctx, c.last.Input.Keep)
}

// commit completes a record with the position that it inherits, and appends it to the journal. Nil is no record.
func (c *core) commit(ctx context.Context, r *journal.Record) error {
	if r == nil {
		return nil
	}
	c.unrecorded = true
	r.Build, r.Label, r.SetupSeq = buildinfo.Version(), c.pipeline.Setup().Label, c.last.SetupSeq
	if r.Setup != nil {
		r.SetupSeq = c.last.Seq + 1
	}
	if r.Rebuild == nil {
		r.LastClosed, r.Calibration = c.last.LastClosed, cmp.Or(r.Calibration, c.last.Calibration)
	}
	if r.Close != nil {
		r.LastClosed = r.Close.Day.Date
	} else {
		r.Input = c.last.Input
	}
	entry, err := c.ledger.append(ctx, r)
	if err != nil {
		return err
	}
	c.last, c.unrecorded = entry, false
	c.lineage.note(entry)
	if r.Close != nil {
		c.lastDay = entry
	}
	if r.Close != nil || r.Rebuild != nil {
		c.intraday.reset()
	}
	c.board.count(r)
	c.logRecord(r)
	c.post()
	return nil
}

func (c *core) logClose(closed *journal.Close) {
	level := slog.LevelInfo
	if closed.History {
		level = slog.LevelDebug
	}
	c.log.Log(context.Background(), level, "closed a day", "date", closed.Day.Date, "prices", len(closed.Day.Closes))
	for _, fit := range closed.Fits {
		if fit.Failure != "" {
			c.log.Warn("a fit failed", "entity", fit.Entity, "part", fit.Part, "through", fit.Through, "reason", fit.Failure)
		}
	}
}

func (c *core) logRecord(r *journal.Record) {
	if r.Close != nil {
		c.logClose(r.Close)
	}
	for _, a := range r.Alerts.Pages {
		level := slog.LevelInfo
		if a.State == alert.Firing {
			level = slog.LevelWarn
		}
		c.log.Log(context.Background(), level, "alert "+string(a.State), "rule", a.Rule, "message", a.Message)
	}
}
