package service

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"time"

	"tailwatch/internal/config"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/status"
	"tailwatch/internal/stream"
)

// Rebuild does for a stopped monitor what a request does for a running one, with the settings in its journal.
// The outputs catch up when it runs again.
func Rebuild(ctx context.Context, conn *stream.Conn, c *config.Config, log *slog.Logger, from market.Date) (status.Rebuilt, error) {
	core, err := restoreCore(ctx, conn, c, log)
	if err != nil {
		return status.Rebuilt{}, err
	}
	defer core.stop()
	if err := core.finishRebuild(ctx); err != nil {
		return status.Rebuilt{}, err
	}
	return core.rebuild(ctx, from)
}

// rebuild computes the days from a date on again, with the present settings and the input that came late. A request
// that makes no sense is refused in the reply; an error stops the service.
func (c *core) rebuild(ctx context.Context, from market.Date) (status.Rebuilt, error) {
	if from == 0 {
		from = c.corrections.status().From
	}
	switch {
	case c.last.LastClosed == 0:
		return status.Rebuilt{Error: "no day has been closed yet"}, nil
	case from == 0:
		return status.Rebuilt{Error: "no late input is waiting; name the first day to compute again with --from"}, nil
	case from > c.last.LastClosed:
		return status.Rebuilt{Error: fmt.Sprintf("%s is after the last closed day, %s", from, c.last.LastClosed)}, nil
	}
	plan := &journal.Rebuild{From: from, Through: c.last.LastClosed, Paged: c.last.Alerts.State.Paged()}
	for _, r := range c.intake.rejects {
		plan.Input = max(plan.Input, r.last.Seq)
	}
	c.log.Info("rebuilding", "from", from, "through", plan.Through)
	setup, waiting, kept := c.pipeline.Setup(), len(c.corrections.Dates), c.lineage.before(from)
	c.unrecorded = true
	standing, err := c.recall(ctx, kept)
	if err != nil {
		return status.Rebuilt{}, err
	}
	c.pipeline.Silence()
	record := c.pipeline.Configure(setup)
	record.Rebuild, record.LastClosed, record.Calibration = plan, standing.LastClosed, standing.Calibration
	if err := c.commit(ctx, record); err != nil {
		return status.Rebuilt{}, err
	}
	if err := c.finishRebuild(ctx); err != nil {
		return status.Rebuilt{}, err
	}
	reply := status.Rebuilt{From: c.lineage.closeFrom(from).Date, Through: plan.Through, Corrected: waiting - len(c.corrections.Dates)}
	for _, s := range c.lineage.Steps[len(kept):] {
		if s.Close {
			reply.Days++
		}
	}
	return reply, nil
}

// finishRebuild carries a rebuild that has begun, now or before a crash, through to its end.
func (c *core) finishRebuild(ctx context.Context) error {
	plan := c.lineage.Plan
	if plan == nil {
		return nil
	}
	r := &rebuilder{core: c, plan: plan, days: map[market.Date]*rebuildDay{}, restated: map[market.Fact]bool{}}
	if err := r.gather(ctx); err != nil {
		return err
	}
	if err := r.run(ctx); err != nil {
		return err
	}
	c.corrections.day = market.Day{}
	c.corrections.Dates = slices.DeleteFunc(c.corrections.Dates, func(d market.Date) bool { return d >= plan.From })
	if err := stream.SetMark(ctx, c.conn, correctionsMark, &c.corrections); err != nil {
		return err
	}
	if err := c.commit(ctx, c.pipeline.Corrected(len(c.corrections.Dates), false)); err != nil {
		return err
	}
	if err := c.commit(ctx, c.pipeline.Reconcile(plan.Paged)); err != nil {
		return err
	}
	c.log.Info("the rebuild is complete", "through", plan.Through)
	return c.snapshot(ctx)
}

// rebuilder merges the withdrawn days with what was set aside for them.
type rebuilder struct {
	*core
	plan     *rebuildPlan
	days     map[market.Date]*rebuildDay
	restated map[market.Fact]bool // the facts that move to their own date, without their values
}

type rebuildDay struct {
	record uint64 // of its withdrawn close, if it had one
	asked  bool   // a calibration was asked for after it
	ticks  []market.Tick
	facts  []market.Fact
}

func (r *rebuilder) day(date market.Date) *rebuildDay {
	if r.days[date] == nil {
		r.days[date] = &rebuildDay{}
	}
	return r.days[date]
}

func (r *rebuilder) gather(ctx context.Context) error {
	for _, s := range r.plan.Withdrawn {
		if day := r.day(s.Date); s.Close {
			day.record = s.Seq
		} else if s.Asked {
			day.asked = true
		}
	}
	if r.plan.Kept == 0 {
		// The very first close took in every earlier fact. Older history may need them at their own dates.
		first, err := r.ledger.read(ctx, r.plan.Withdrawn[0].Seq)
		if err != nil {
			return err
		}
		for _, f := range first.Close.Day.Facts {
			r.restate(f)
		}
	}
	return r.conn.EachAside(ctx, r.plan.Input, func(a stream.Aside) error {
		// What was refused as unknown may belong to a firm that has been added since.
		if a.Reason == market.Late || a.Reason == market.Restated || a.Reason == market.UnknownSymbol {
			r.takeAside(a)
		}
		return nil
	})
}

func (r *rebuilder) takeAside(a stream.Aside) {
	u := r.pipeline.Setup().Universe
	symbols := u.Symbols()
	monitored := func(symbol string) bool { _, found := slices.BinarySearch(symbols, symbol); return found }
	if a.Subject == stream.SubjectFacts {
		for f := range market.Elements(a.Data, market.DecodeFact) {
			if f.Err == nil && (f.Value.Field == market.Factor || monitored(f.Value.Symbol)) {
				r.restate(f.Value)
			}
		}
		return
	}
	for element := range market.Elements(a.Data, market.DecodeTick) {
		t := element.Value
		switch date := r.builder.DateOf(t); {
		case element.Err != nil || date < r.plan.From || date > r.plan.Through:
		case t.Symbol == u.VIX && t.Date != 0:
			r.restate(market.Fact{Symbol: t.Symbol, Date: date, Field: market.Factor, Value: t.Price})
		case t.Symbol == u.VIX || monitored(t.Symbol):
			r.day(date).ticks = append(r.day(date).ticks, t)
		}
	}
}

func (r *rebuilder) restate(f market.Fact) {
	if f.Date > r.plan.Kept && f.Date <= r.plan.Through {
		r.day(f.Date).facts = append(r.day(f.Date).facts, f)
		f.Value = 0
		r.restated[f] = true
	}
}

func (r *rebuilder) run(ctx context.Context) error {
	builder := market.NewBuilder(r.config.Market.Calendar(), r.plan.Kept)
	builder.SetUniverse(r.pipeline.Setup().Universe, false)
	for _, date := range slices.Sorted(maps.Keys(r.days)) {
		if err := r.fill(ctx, builder, date); err != nil {
			return err
		}
		if day, found := builder.Next(date); found && date > r.last.LastClosed {
			if err := r.closeDay(ctx, day, true); err != nil {
				return err
			}
		}
		if r.days[date].asked && date == r.last.LastClosed {
			if err := r.recalibrate(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}

// fill gives the builder a day's journalled input and then what came later, which wins by the usual rules.
// All of it has been accepted once, so the builder's answers are of no interest.
func (r *rebuilder) fill(ctx context.Context, builder *market.Builder, date market.Date) error {
	day, at := r.days[date], market.Arrival{Time: time.Now()}
	if day.record != 0 {
		entry, err := r.ledger.read(ctx, day.record)
		if err != nil {
			return err
		}
		builder.Reopen(entry.Close.Day, at, func(f market.Fact) bool { f.Value = 0; return !r.restated[f] })
	}
	for _, f := range day.facts {
		builder.AddFact(f, at)
	}
	for _, t := range day.ticks {
		builder.AddTick(t, at)
	}
	return nil
}
