package service

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"iter"
	"time"

	"tailwatch/internal/market"
	"tailwatch/internal/stream"
)

// rejectLogPause keeps a broken feed from flooding the log. Everything is still counted and kept.
const rejectLogPause = 10 * time.Second

// message is one message of the input.
type message struct {
	stream.Message
	decoded func() iter.Seq[market.Element[market.Tick]] // waits for ticks that are being decoded ahead; may be nil
}

func (m message) ticks() iter.Seq[market.Element[market.Tick]] {
	if m.decoded != nil {
		return m.decoded()
	}
	return market.Ticks(m.Data)
}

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
func (c *core) receive(ctx context.Context, m message) error {
	c.intake.seq, c.intake.time, c.intake.backlog = m.Seq, m.Time, m.Pending
	switch m.Subject {
	case stream.SubjectTicks:
		return each(ctx, c, m, m.ticks(), c.takeTick)
	case stream.SubjectFacts:
		c.intraday.stale = c.intraday.stale || c.intraday.shown != nil
		return each(ctx, c, m, market.Elements(m.Data, market.DecodeFact), c.takeFact)
	case stream.SubjectClose:
		return events(ctx, c, m, decodeClose, c.checkClose, c.takeClose)
	case stream.SubjectLoad:
		return events(ctx, c, m, decodeLoad, func(stream.Load, time.Time) *market.Refusal { return nil }, c.takeLoad)
	}
	return nil
}

// each passes the good elements of a message to take, and sets aside those that are malformed or refused.
func each[T any](ctx context.Context, c *core, m message, elements iter.Seq[market.Element[T]],
	take func(context.Context, T, market.Arrival) (*market.Refusal, error),
) (err error) {
	refused := false
	for element := range elements {
		var refusal *market.Refusal
		if element.Err != nil {
			refusal = &market.Refusal{Reason: market.Malformed, Detail: element.Err.Error()}
		} else if refusal, err = take(ctx, element.Value, m.Arrival); err != nil {
			return err
		}
		if refusal == nil {
			continue
		}
		refused = true
		if r := c.intake.rejects[refusal.Reason]; m.Seq > max(c.intake.seen, r.last.Seq) {
			if r.parts = append(r.parts, element.Raw); len(r.parts) == 1 {
				r.detail = refusal.Detail
			}
		}
	}
	if !refused {
		return nil
	}
	if err := c.noteCorrections(ctx, m.Arrival); err != nil {
		return err
	}
	return c.setAside(ctx, m)
}

// events is each for elements that write to the journal. Those are acted on last, once the rest is safely set aside.
func events[T any](ctx context.Context, c *core, m message, decode func([]byte) (T, error),
	check func(T, time.Time) *market.Refusal, act func(context.Context, T, time.Time) error,
) error {
	var accepted []T
	err := each(ctx, c, m, market.Elements(m.Data, decode), func(_ context.Context, event T, at market.Arrival) (*market.Refusal, error) {
		refusal := check(event, at.Time)
		if refusal == nil {
			accepted = append(accepted, event)
		}
		return refusal, nil
	})
	for i := 0; i < len(accepted) && err == nil; i++ {
		err = act(ctx, accepted[i], m.Time)
	}
	return err
}

func (c *core) takeTick(ctx context.Context, t market.Tick, at market.Arrival) (*market.Refusal, error) {
	refusal, fresh := c.builder.AddTick(t, at), at.Seq > c.intake.seen
	if refusal != nil {
		if refusal.Reason == market.Late && fresh {
			return c.lateTick(ctx, t, at, refusal)
		}
		return refusal, nil
	}
	if fresh {
		c.intake.ticks++
		c.intake.lastTick = at.Time
	}
	if c.clock.loading(at.Time) {
		c.clock.loadedThrough = max(c.clock.loadedThrough, t.Date)
	}
	c.noteTick(t)
	return nil, nil
}

func (c *core) takeFact(ctx context.Context, f market.Fact, at market.Arrival) (*market.Refusal, error) {
	fresh := at.Seq > c.intake.seen
	if f.Date <= c.last.LastClosed {
		if !fresh {
			return nil, nil // a journalled day holds it
		}
		return c.lateFact(ctx, f, at)
	}
	refusal := c.builder.AddFact(f, at)
	if refusal == nil && fresh {
		c.intake.facts++
	}
	return refusal, nil
}

func (c *core) checkClose(event stream.Close, at time.Time) *market.Refusal {
	if event.Date <= c.builder.Today(at) {
		return nil
	}
	return &market.Refusal{Reason: market.Future, Detail: fmt.Sprintf("%s cannot close: it is in the future", event.Date)}
}

func (c *core) takeClose(ctx context.Context, event stream.Close, at time.Time) error {
	if event.Clock && c.clock.loading(at) {
		return nil
	}
	if event.History && !event.Clock {
		c.clock.claim(at, false)
	}
	return c.closeThrough(ctx, event.Date, event.History)
}

func decodeClose(data []byte) (stream.Close, error) {
	event, err := market.DecodeObject[stream.Close](data)
	if err == nil && event.Date == 0 {
		err = errors.New(`a close needs a "date"`)
	}
	return event, err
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
func (c *core) setAside(ctx context.Context, m message) error {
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
		if reason != market.Restated && time.Since(r.logged) > rejectLogPause {
			r.logged = time.Now()
			c.log.Warn("input set aside", "subject", m.Subject, "reason", reason, "detail", r.detail, "total", aside.Total)
		}
	}
	return nil
}
