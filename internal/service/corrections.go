package service

import (
	"context"
	"fmt"
	"slices"

	"tailwatch/internal/market"
	"tailwatch/internal/status"
	"tailwatch/internal/stream"
)

const correctionsMark = "corrections"

// corrections tells which closed days a rebuild would change. The input itself is kept with all that is set aside.
type corrections struct {
	Dates []market.Date `json:"dates"` // in order
	Input uint64        `json:"input"` // the last message that added to them

	fresh []market.Date // from the message in hand
	day   market.Day    // the closed day last looked at
}

func (k *corrections) waiting(date market.Date) bool {
	_, found := slices.BinarySearch(k.Dates, date)
	return found
}

func (k *corrections) status() status.Corrections {
	if len(k.Dates) == 0 {
		return status.Corrections{}
	}
	return status.Corrections{Days: len(k.Dates), From: k.Dates[0]}
}

// closedDay returns the inputs of the first close on or after the date.
func (c *core) closedDay(ctx context.Context, date market.Date) (market.Day, error) {
	if step := c.lineage.closeFrom(date); step.Date != c.corrections.day.Date {
		entry, err := c.ledger.read(ctx, step.Seq)
		if err != nil {
			return market.Day{}, err
		}
		c.corrections.day = entry.Close.Day
	}
	return c.corrections.day, nil
}

// lateTick decides on a tick for a closed day. One that a repeated load brings again is passed over, unless a
// correction of that day is waiting, which it may undo.
func (c *core) lateTick(ctx context.Context, t market.Tick, at market.Arrival, late *market.Refusal) (*market.Refusal, error) {
	date := c.builder.DateOf(t)
	day, err := c.closedDay(ctx, date)
	if err != nil {
		return nil, err
	}
	changes := day.Date != date || day.ChangedBy(t)
	if t.Symbol == c.pipeline.Setup().Universe.VIX {
		vix, known := day.Fact(t.Symbol, date, market.Factor)
		changes = t.Date != 0 && (!known || vix.Value != t.Price)
	}
	if changes {
		c.corrections.fresh = append(c.corrections.fresh, date)
	} else if c.clock.loading(at.Time) && !c.corrections.waiting(date) {
		return nil, nil
	}
	return late, nil
}

// lateFact decides on a fact for a closed day. Most are routine, like a balance sheet or yesterday's rate, and count
// from the next close. Only an action, or another value than the day had, calls for a rebuild.
func (c *core) lateFact(ctx context.Context, f market.Fact, at market.Arrival) (*market.Refusal, error) {
	day, err := c.closedDay(ctx, f.Date)
	if err != nil {
		return nil, err
	}
	had, known := day.Fact(f.Symbol, f.Date, f.Field)
	if known && had.Value == f.Value && !c.corrections.waiting(day.Date) {
		return nil, nil
	}
	refusal := c.builder.AddFact(f, at)
	if refusal != nil && refusal.Reason != market.Late {
		return refusal, nil
	}
	if known && had.Value != f.Value || !known && f.Field.Action() {
		c.corrections.fresh = append(c.corrections.fresh, day.Date)
	}
	if refusal == nil {
		refusal = &market.Refusal{Reason: market.Restated, Detail: fmt.Sprintf("%s: %s for %s", f.Symbol, f.Field, f.Date)}
	}
	return refusal, nil
}

// noteCorrections records the days that the message in hand would change.
func (c *core) noteCorrections(ctx context.Context, at market.Arrival) error {
	k := &c.corrections
	if len(k.fresh) == 0 {
		return nil
	}
	fresh := slices.DeleteFunc(k.fresh, k.waiting)
	if k.fresh = nil; len(fresh) > 0 && at.Seq > k.Input {
		k.Dates, k.Input = slices.Compact(slices.Sorted(slices.Values(append(k.Dates, fresh...)))), at.Seq
		if err := stream.SetMark(ctx, c.conn, correctionsMark, k); err != nil {
			return err
		}
	}
	// Also for days that are noted already: the monitor may have stopped between the mark and the alert.
	return c.commit(ctx, c.pipeline.Corrected(len(k.Dates), c.mayPage(at.Time)))
}
