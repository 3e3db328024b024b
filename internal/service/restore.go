package service

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"time"

	"tailwatch/internal/config"
	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/pipeline"
	"tailwatch/internal/stream"
	"tailwatch/internal/work"
)

const (
	snapshotsMark = "snapshots"
	snapshotsKept = 3
	// objectPatience bounds the reading of an object, since one with a missing part never ends.
	objectPatience = 10 * time.Second
)

// snapshot is all that a restart would otherwise work out from the journal.
type snapshot struct {
	Pipeline *pipeline.Snapshot `json:"pipeline"`
	Lineage  lineage            `json:"lineage"`
}

// snapshotRef names the snapshot of the state after record Seq.
type snapshotRef struct {
	Seq    uint64 `json:"seq"`
	Object string `json:"object"`
}

func (c *core) snapshotSeq() uint64 {
	if len(c.snapshots) == 0 {
		return 0
	}
	return c.snapshots[0].Seq
}

// snapshot saves the state, so that a restart need not read the journal up to here.
func (c *core) snapshot(ctx context.Context) error {
	if c.snapshotSeq() == c.last.Seq {
		return nil
	}
	object, err := putObject(ctx, c.conn, &snapshot{c.pipeline.Snapshot(), c.lineage})
	if err != nil {
		return err
	}
	all := slices.Insert(c.snapshots, 0, snapshotRef{c.last.Seq, object})
	c.snapshots = all[:min(len(all), snapshotsKept)]
	if err := stream.SetMark(ctx, c.conn, snapshotsMark, c.snapshots); err != nil {
		return err
	}
	for _, old := range all[len(c.snapshots):] {
		if !slices.ContainsFunc(c.snapshots, func(kept snapshotRef) bool { return kept.Object == old.Object }) {
			if err := c.conn.DeleteObject(ctx, old.Object); err != nil {
				return err
			}
		}
	}
	return nil
}

// restoreCore brings a core to where the journal ends. It writes nothing. Stop the core when done.
func restoreCore(ctx context.Context, conn *stream.Conn, cfg *config.Config, log *slog.Logger) (_ *core, err error) {
	c := &core{
		config: cfg, conn: conn, log: log, board: newBoard(), calls: make(chan func(context.Context) error),
		intraday: newIntraday(), last: journal.Entry{Record: &journal.Record{}},
	}
	if unfinished, err := conn.Restoring(ctx); err != nil || unfinished {
		return nil, cmp.Or(err, errors.New("a restore did not finish here; run `monitor restore` again"))
	}
	if c.ledger, err = openLedger(ctx, conn); err != nil {
		return nil, err
	}
	if head := c.ledger.head.get(); head > 0 {
		if c.last, err = c.ledger.read(ctx, head); err != nil {
			return nil, err
		}
	}
	if c.corrections, err = stream.Mark(ctx, conn, correctionsMark, corrections{}); err != nil {
		return nil, err
	}
	for _, step := range []func(context.Context) error{c.loadSnapshot, c.redoTail, c.restoreIntake} {
		if err := step(ctx); err != nil {
			return nil, err
		}
	}
	closed := c.last.LastClosed
	if plan := c.lineage.Plan; plan != nil {
		closed = plan.Through
	}
	c.builder = market.NewBuilder(cfg.Market.Calendar(), closed)
	c.pipeline.Resume()
	return c, nil
}

// start applies today's settings, unless a rebuild must first be finished under its own.
func (c *core) start(ctx context.Context) error {
	defer c.post()
	if c.lineage.Plan != nil {
		return nil
	}
	return c.configure(ctx, c.pipeline.Setup())
}

func (c *core) use(p *pipeline.Pipeline) {
	if c.pipeline != nil {
		c.pipeline.Stop()
	}
	c.pipeline, p.Calibrate = p, work.Calibrator(c.conn, c.log)
}

// loadSnapshot takes the newest snapshot that can be read, or else the empty state.
func (c *core) loadSnapshot(ctx context.Context) (err error) {
	if c.snapshots, err = stream.Mark[[]snapshotRef](ctx, c.conn, snapshotsMark, nil); err != nil {
		return err
	}
	for ; len(c.snapshots) > 0; c.snapshots = c.snapshots[1:] {
		saved, err := salvage[snapshot](ctx, c, c.snapshots[0].Object)
		if err != nil {
			return err
		}
		if saved != nil && saved.Pipeline != nil && c.snapshots[0].Seq <= c.last.Seq {
			c.use(pipeline.Restore(saved.Pipeline))
			c.lineage = saved.Lineage
			return nil
		}
	}
	_, err = c.recall(ctx, nil)
	return err
}

// redoTail repeats the records that came after the snapshot.
func (c *core) redoTail(ctx context.Context) error {
	for seq := c.snapshotSeq() + 1; seq <= c.last.Seq; seq++ {
		entry, err := c.ledger.read(ctx, seq)
		if err == nil && entry.Rebuild != nil {
			_, err = c.recall(ctx, c.lineage.before(entry.Rebuild.From))
		}
		if err == nil {
			err = c.redo(ctx, entry)
		}
		if err != nil {
			return err
		}
		c.lineage.note(entry)
	}
	var err error
	if c.last.LastClosed != 0 {
		c.lastDay, err = c.ledger.read(ctx, c.lineage.closeFrom(c.last.LastClosed).Seq)
	}
	return err
}

// recall makes a new pipeline and repeats the steps on it. It returns the last of their records.
func (c *core) recall(ctx context.Context, steps []step) (last journal.Entry, err error) {
	c.use(pipeline.New(journal.Setup{Settings: c.config.Settings}))
	c.lastDay = journal.Entry{}
	for i := 0; i < len(steps) && err == nil; i++ {
		if last, err = c.ledger.read(ctx, steps[i].Seq); err == nil {
			err = c.redo(ctx, last)
		}
	}
	return last, err
}

func (c *core) redo(ctx context.Context, entry journal.Entry) (err error) {
	var calibration *engine.Calibration
	if entry.Close != nil {
		c.lastDay = entry
		if entry.Close.Calibrated {
			if calibration, err = salvage[engine.Calibration](ctx, c, entry.Calibration); err != nil {
				return err
			}
		}
	}
	return c.pipeline.Redo(ctx, entry.Record, calibration)
}

// salvage reads a snapshot or a calibration. Both can be worked out again from the journal, so a damaged or missing
// one is no error, and gives nil.
func salvage[T any](ctx context.Context, c *core, name string) (*T, error) {
	reading, cancel := context.WithTimeout(ctx, objectPatience)
	defer cancel()
	value, err := getObject[T](reading, c.conn, name)
	if errors.Is(err, journal.ErrNewer) || ctx.Err() != nil {
		return nil, fmt.Errorf("object %s: %w", name, cmp.Or(ctx.Err(), err))
	}
	if err != nil {
		c.log.Warn("a snapshot or calibration cannot be read; working it out from the journal", "object", name, "error", err)
	}
	return value, nil
}
