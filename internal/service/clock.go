package service

import (
	"context"
	"time"

	"tailwatch/internal/market"
	"tailwatch/internal/stream"
)

const (
	// claimLifetime is how long a load holds the clock back after its last sign of life.
	claimLifetime = 30 * time.Second
	// historyAge is the age in days from which the clock closes a day as history, unless it is the newest one.
	historyAge = 7
	// resendPause is how long the clock waits for its own close to come through before it sends another.
	resendPause = 2 * time.Second
)

// clock is what the core remembers for closing days by the time.
type clock struct {
	claimedUntil  time.Time
	liveLoad      bool
	loadedThrough market.Date // the latest official close that came during a load
	back          time.Time   // since when NATS has been reachable
	sent          time.Time
	idleDays      int
}

func (k *clock) claim(at time.Time, live bool) {
	k.claimedUntil, k.liveLoad = at.Add(claimLifetime), live
}
func (k *clock) release()                  { k.claimedUntil = time.Time{} }
func (k *clock) loading(at time.Time) bool { return at.Before(k.claimedUntil) }

// tick closes the days whose time has come. The close goes through the input stream like any other, behind every
// price that arrived before it.
func (c *core) tick(ctx context.Context, now time.Time) error {
	defer c.post()
	if c.clock.back.IsZero() || !c.conn.Connected() {
		c.clock.back = now
	}
	if c.behind(now) || c.clock.loading(now) || now.Sub(c.clock.sent) < resendPause || !c.conn.Connected() {
		return nil
	}
	due := c.builder.Due(now, c.config.Market.Settle)
	if len(due) == 0 {
		return c.watchIdle(ctx, now)
	}
	if now.Sub(c.clock.back) < c.config.Market.Settle {
		return nil // feeds and loaders that were cut off have yet to send what they hold
	}
	c.clock.sent = now
	newest := due[len(due)-1]
	history := min(c.builder.Today(now)-historyAge, max(newest-1, c.clock.loadedThrough), newest)
	if due[0] <= history {
		if err := c.conn.SendClose(ctx, stream.Close{Date: history, History: true, Clock: true}); err != nil || history == newest {
			return err
		}
	}
	return c.conn.SendClose(ctx, stream.Close{Date: newest, Clock: true})
}

// mayPage reports whether people are told of what happens between closes: not while history is being loaded.
func (c *core) mayPage(at time.Time) bool {
	return !c.clock.loading(at) || c.clock.liveLoad || c.config.Notify.History
}

// behind reports whether the input that the core has read is too old to judge the present by.
func (c *core) behind(now time.Time) bool {
	return c.intake.seq < c.intake.atStart || c.intake.backlog > 0 && now.Sub(c.intake.time) > time.Second
}

// watchIdle lets the rules see how long a live monitor has gone without a close.
func (c *core) watchIdle(ctx context.Context, now time.Time) error {
	if c.lastDay.Record == nil || c.lastDay.Close.History {
		return nil
	}
	days := int(now.Sub(c.lastDay.Time) / (24 * time.Hour))
	if days == c.clock.idleDays {
		return nil
	}
	c.clock.idleDays = days
	return c.commit(ctx, c.pipeline.Idle(c.builder.Today(now), days))
}
