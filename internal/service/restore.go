package service

import (
	"context"
	"errors"
	"fmt"
	"slices"

	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/pipeline"
	"tailwatch/internal/stream"
)

const (
	snapshotsMark = "snapshots"
	snapshotsKept = 3
)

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
	object, err := putObject(ctx, c.conn, c.pipeline.Snapshot())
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

// restore brings the core to where the journal ends, and then applies today's settings.
func (c *core) restore(ctx context.Context) (err error) {
	c.last = journal.Entry{Record: &journal.Record{}}
	if head := c.ledger.head.get(); head > 0 {
		if c.last, err = c.ledger.read(ctx, head); err != nil {
			return err
		}
	}
	if err := c.restorePipeline(ctx); err != nil {
		return err
	}
	for seq := c.last.Seq; c.last.LastClosed != 0 && c.lastDay.Record == nil; seq-- {
		entry, err := c.ledger.read(ctx, seq)
		if err != nil {
			return err
		}
		if entry.Close != nil {
			c.lastDay = entry
		}
	}
	c.builder = market.NewBuilder(c.config.Market.Calendar(), c.last.LastClosed)
	if err := c.restoreIntake(ctx); err != nil {
		return err
	}
	c.pipeline.Resume()
	if err := c.configure(ctx, c.pipeline.Setup()); err != nil {
		return err
	}
	c.post()
	return nil
}

func (c *core) restorePipeline(ctx context.Context) (err error) {
	if c.snapshots, err = stream.Mark[[]snapshotRef](ctx, c.conn, snapshotsMark, nil); err != nil {
		return err
	}
	c.pipeline = pipeline.New(journal.Setup{Settings: c.config.Settings})
	for ; len(c.snapshots) > 0; c.snapshots = c.snapshots[1:] {
		snapshot, err := getObject[pipeline.Snapshot](ctx, c.conn, c.snapshots[0].Object)
		if errors.Is(err, journal.ErrNewer) || ctx.Err() != nil {
			return fmt.Errorf("snapshot: %w", errors.Join(err, ctx.Err()))
		}
		if err == nil && c.snapshots[0].Seq <= c.last.Seq {
			c.pipeline = pipeline.Restore(snapshot)
			break
		}
		c.log.Warn("a snapshot is unusable; going back to an older one and the journal", "error", err)
	}
	for seq := c.snapshotSeq() + 1; seq <= c.last.Seq; seq++ {
		entry, err := c.ledger.read(ctx, seq)
		if err != nil {
			return err
		}
		var calibration *engine.Calibration
		if entry.Close != nil && entry.Close.Calibrated {
			if calibration, err = getObject[engine.Calibration](ctx, c.conn, entry.Calibration); err != nil {
				return fmt.Errorf("the calibration of journal record %d: %w", seq, err)
			}
		}
		c.pipeline.Redo(entry.Record, calibration)
	}
	return nil
}
