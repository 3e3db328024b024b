// Package feed sends a dataset or a simulated market to the monitor over NATS.
package feed

import (
	"context"
	"errors"
	"time"

	"tailwatch/internal/market"
	"tailwatch/internal/stream"
)

// heartbeat is how often a load renews its claim on the monitor's clock, which lasts 30 seconds.
const heartbeat = 5 * time.Second

// Source is what a load sends.
type Source struct {
	Label    string
	Universe market.Universe
	Batches  func(yield func(market.Batch) error) error
}

// Options shapes a load.
type Options struct {
	To market.Date // the last day to send; zero for all
	// Speed is trading days a second for daily closes, and a multiple of real time for timestamped ticks.
	// Zero is as fast as possible.
	Speed float64
	Live  bool              // the closes are live, so alerts page people
	Sent  func(market.Date) // told of each day that is complete
}

// Summary counts what a load sent.
type Summary struct {
	First, Last        market.Date
	Days, Ticks, Facts int
}

var errEnough = errors.New("past the last day")

// Load announces the source, sends its days, each followed by its close, and announces the end. If it fails it says
// no end, so the monitor's clock keeps waiting until the claim lapses.
func Load(ctx context.Context, conn *stream.Conn, source Source, o Options) (Summary, error) {
	if err := conn.SendLoad(ctx, stream.Load{State: stream.LoadBegin, Live: o.Live, Label: source.Label, Universe: source.Universe}); err != nil {
		return Summary{}, err
	}
	l := &loader{conn: conn, options: o, claimed: time.Now()}
	err := source.Batches(func(b market.Batch) error { return l.send(ctx, b) })
	if err != nil && !errors.Is(err, errEnough) {
		return l.summary, err
	}
	return l.summary, conn.SendLoad(ctx, stream.Load{State: stream.LoadEnd})
}

type loader struct {
	conn     *stream.Conn
	options  Options
	summary  Summary
	claimed  time.Time
	lastTick time.Time // of the day in hand, if its ticks have times
}

func (l *loader) send(ctx context.Context, b market.Batch) error {
	if l.options.To != 0 && b.Date > l.options.To {
		return errEnough
	}
	if err := l.pause(ctx, 0); err != nil {
		return err
	}
	if err := l.conn.SendFacts(ctx, b.Facts); err != nil {
		return err
	}
	if err := l.sendTicks(ctx, b.Ticks); err != nil {
		return err
	}
	l.summary.Facts += len(b.Facts)
	l.summary.Ticks += len(b.Ticks)
	if !b.Complete {
		return nil
	}
	if err := l.conn.SendClose(ctx, stream.Close{Date: b.Date, History: !l.options.Live}); err != nil {
		return err
	}
	if l.summary.Days++; l.summary.First == 0 {
		l.summary.First = b.Date
	}
	l.summary.Last = b.Date
	if l.options.Sent != nil {
		l.options.Sent(b.Date)
	}
	if timed := !l.lastTick.IsZero(); timed {
		l.lastTick = time.Time{} // the night is skipped
		return nil
	}
	return l.pause(ctx, time.Second)
}

// sendTicks sends the ticks together or, at a set speed, each moment's when it is due.
func (l *loader) sendTicks(ctx context.Context, ticks []market.Tick) error {
	start := 0
	for i, t := range ticks {
		if l.options.Speed == 0 || !t.Time.After(l.lastTick) {
			continue
		}
		if !l.lastTick.IsZero() {
			if err := l.conn.SendTicks(ctx, ticks[start:i]); err != nil {
				return err
			}
			if err := l.pause(ctx, t.Time.Sub(l.lastTick)); err != nil {
				return err
			}
			start = i
		}
		l.lastTick = t.Time
	}
	return l.conn.SendTicks(ctx, ticks[start:])
}

// pause waits for a span of market time, and keeps the claim alive.
func (l *loader) pause(ctx context.Context, span time.Duration) error {
	until := time.Now()
	if l.options.Speed > 0 {
		until = until.Add(time.Duration(float64(span) / l.options.Speed))
	}
	for {
		if time.Since(l.claimed) >= heartbeat {
			if err := l.conn.SendLoad(ctx, stream.Load{State: stream.LoadRunning, Live: l.options.Live}); err != nil {
				return err
			}
			l.claimed = time.Now()
		}
		left := time.Until(until)
		if left <= 0 {
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(min(left, heartbeat)):
		}
	}
}
