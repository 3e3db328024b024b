package service

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"time"

	"tailwatch/internal/market"
	"tailwatch/internal/stream"
)

// rejectLogPause keeps a broken feed from flooding the log. Everything is still counted and kept.
const rejectLogPause = 10 * time.Second

// intake is the core's place in the input stream.
type intake struct {
	seq      uint64 // of the message in hand
	time     time.Time
	backlog  uint64
	seen     uint64 // messages up to here were read before the last journalled close
	atStart  uint64 // the newest message when the monitor started
	ticks    uint64
	facts    uint64
	lastTick time.Time
	rejects  map[market.Reason]*rejects
}

type rejects struct {
	last   stream.Aside
	logged time.Time
	parts  [][]byte // of the message in hand
	detail string
}

func (c *core) restoreIntake(ctx context.Context) (err error) {
	in := &c.intake
	if in.atStart, err = c.conn.LastInput(ctx); err != nil {
		return err
	}
	renewed := in.atStart < c.last.Input.Seq
	if renewed {
		c.log.Warn("the input stream is not the one that the journal was made from; reading it from its start")
	} else if c.last.Input.Keep > 0 {
		in.seen, in.seq = c.last.Input.Seq, c.last.Input.Keep-1
	}
	in.rejects = map[market.Reason]*rejects{}
	for _, reason := range market.Reasons {
		last, err := c.conn.LastAside(ctx, reason)
		if err != nil {
			return err
		}
		if last.Data = nil; renewed {
			last.Seq = 0
		}
		in.rejects[reason] = &rejects{last: last}
	}
	return nil
}

// receive handles one input message. Reading a message again after a restart changes nothing.
func (c *core) receive(ctx context.Context, m stream.Message) error {
	c.intake.seq, c.intake.time, c.intake.backlog = m.Seq, m.Time, m.Pending
	switch m.Subject {
	case stream.SubjectTicks:
		each(c, m, market.DecodeTick, c.takeTick)
	case stream.SubjectFacts:
		each(c, m, market.DecodeFact, c.takeFact)
		c.intraday.stale = c.intraday.stale || c.intraday.shown != nil
	case stream.SubjectClose:
		return c.takeCloses(ctx, m)
	case stream.SubjectLoad:
		return c.takeLoads(ctx, m)
	}
	return c.setAside(ctx, m)
}

// each passes the good elements of a message to take, and notes those that are malformed or refused.
func each[T any](c *core, m stream.Message, decode func([]byte) (T, error), take func(T, market.Arrival) *market.Refusal) {
	for element := range market.Elements(m.Data, decode) {
		var refusal *market.Refusal
		if element.Err != nil {
			refusal = &market.Refusal{Reason: market.Malformed, Detail: element.Err.Error()}
		} else if refusal = take(element.Value, m.Arrival); refusal == nil {
			continue
		}
		r := c.intake.rejects[refusal.Reason]
		if m.Seq <= max(c.intake.seen, r.last.Seq) {
			continue
		}
		if r.parts = append(r.parts, element.Raw); len(r.parts) == 1 {
			r.detail = refusal.Detail
		}
	}
}

func (c *core) takeTick(t market.Tick, at market.Arrival) *market.Refusal {
	refusal := c.builder.AddTick(t, at)
	if refusal == nil && at.Seq > c.intake.seen {
		c.intake.ticks++
		c.intake.lastTick = at.Time
	}
	if refusal == nil {
		c.noteTick(t)
	}
	if refusal == nil && c.clock.loading(at.Time) {
		c.clock.loadedThrough = max(c.clock.loadedThrough, t.Date)
	}
	return refusal
}

func (c *core) takeFact(f market.Fact, at market.Arrival) *market.Refusal {
	if at.Seq <= c.intake.seen && f.Date <= c.last.LastClosed {
		return nil // a journalled day holds it
	}
	refusal := c.builder.AddFact(f, at)
	if refusal == nil && at.Seq > c.intake.seen {
		c.intake.facts++
	}
	return refusal
}

func (c *core) takeCloses(ctx context.Context, m stream.Message) error {
	var events []stream.Close
	each(c, m, decodeClose, func(event stream.Close, at market.Arrival) *market.Refusal {
		if event.Date > c.builder.Today(at.Time) {
			return &market.Refusal{Reason: market.Future, Detail: fmt.Sprintf("%s cannot close: it is in the future", event.Date)}
		}
		if !event.Clock || !c.clock.loading(at.Time) {
			events = append(events, event)
		}
		return nil
	})
	if err := c.setAside(ctx, m); err != nil {
		return err
	}
	for _, event := range events {
		if event.History && !event.Clock {
			c.clock.claim(m.Time, false)
		}
		if err := c.closeThrough(ctx, event.Date, event.History); err != nil {
			return err
		}
	}
	return nil
}

func decodeClose(data []byte) (stream.Close, error) {
	event, err := market.DecodeObject[stream.Close](data)
	if err == nil && event.Date == 0 {
		err = errors.New(`a close needs a "date"`)
	}
	return event, err
}

func (c *core) takeLoads(ctx context.Context, m stream.Message) error {
	var events []stream.Load
	each(c, m, decodeLoad, func(event stream.Load, _ market.Arrival) *market.Refusal {
		events = append(events, event)
		return nil
	})
	if err := c.setAside(ctx, m); err != nil {
		return err
	}
	for _, event := range events {
		if err := c.takeLoad(ctx, event, m.Time); err != nil {
			return err
		}
	}
	return nil
}

func (c *core) takeLoad(ctx context.Context, event stream.Load, at time.Time) error {
	if event.State != stream.LoadEnd {
		c.clock.claim(at, event.Live)
		return c.adoptLoad(ctx, event)
	}
	c.clock.release()
	c.post()
	c.log.Info("a load is complete", "last_closed", c.last.LastClosed)
	if err := c.snapshot(ctx); err != nil {
		return err
	}
	return c.trim(ctx)
}

func decodeLoad(data []byte) (stream.Load, error) {
	event, err := market.DecodeObject[stream.Load](data)
	if err != nil {
		return event, err
	}
	if event.State != stream.LoadBegin && event.State != stream.LoadRunning && event.State != stream.LoadEnd {
		return event, fmt.Errorf(`a load's "state" is begin, running or end, not %q`, event.State)
	}
	return event, event.Universe.Check()
}

// setAside stores what was refused of the message in hand.
func (c *core) setAside(ctx context.Context, m stream.Message) error {
	for _, reason := range market.Reasons {
		r := c.intake.rejects[reason]
		if len(r.parts) == 0 {
			continue
		}
		aside := stream.Aside{
			Reason: reason, Detail: r.detail, Subject: m.Subject, Seq: m.Seq,
			Total: r.last.Total + uint64(len(r.parts)), Data: r.parts[0],
		}
		if len(r.parts) > 1 {
			aside.Data = fmt.Appendf(nil, "[%s]", bytes.Join(r.parts, []byte(",")))
		}
		if err := c.conn.SetAside(ctx, aside); err != nil {
			return err
		}
		r.last, r.parts = aside, nil
		if time.Since(r.logged) > rejectLogPause {
			r.logged = time.Now()
			c.log.Warn("input set aside", "subject", m.Subject, "reason", reason, "detail", r.detail, "total", aside.Total)
		}
	}
	return nil
}
