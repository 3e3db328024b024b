package engine

import (
	"math"
	"slices"

	"tailwatch/internal/market"
)

// moves holds the day's returns, by entity.
type moves map[string]Observation

// daily returns the entity's return if it can be scored and paired.
func (m moves) daily(name string) (float64, bool) {
	move, moved := m[name]
	return move.Return, moved && move.daily()
}

// observe takes in the day's facts and prices, and returns the returns of every entity that has one.
func (e *Engine) observe(day market.Day) moves {
	var todaysCaps []market.Fact
	for _, f := range day.Facts {
		if f.Field == market.Cap && f.Date == day.Date {
			todaysCaps = append(todaysCaps, f)
		} else {
			e.takeFact(f)
		}
	}
	yesterdaysCaps := map[string]float64{}
	for _, name := range e.firms {
		books := &e.entity(name).Books
		books.publish(day.Date - market.Date(e.settings.Credit.ReportingLag))
		yesterdaysCaps[name] = books.Cap.Value
	}
	m := moves{}
	for _, quote := range day.Closes {
		if move, moved := e.takePrice(quote); moved {
			m[quote.Symbol] = move
		}
	}
	for _, f := range todaysCaps {
		e.takeFact(f)
	}
	for name, members := range e.sets {
		e.aggregate(name, members, yesterdaysCaps, m)
	}
	e.observePortfolios(m)
	for name, entity := range e.state.Entities {
		entity.Today = Values{}
		if move, moved := m[name]; moved {
			entity.Today.set(Return, move.Return)
		}
	}
	return m
}

// priced returns the entity that takes the symbol's prices and facts, or nil.
func (e *Engine) priced(symbol string) *Entity {
	if entity := e.entity(symbol); entity != nil && (entity.Kind == Firm || entity.Kind == Benchmark) {
		return entity
	}
	return nil
}

func (e *Engine) takeFact(f market.Fact) {
	entity := e.priced(f.Symbol)
	switch {
	case f.Field == market.Factor:
		e.takeFactor(f)
	case entity == nil:
	case f.Field == market.Exit:
		entity.Exit = f.Date
	case f.Field == market.Split && entity.Price > 0:
		entity.Price = min(max(entity.Price/f.Value, market.MinPrice), market.MaxPrice)
		entity.Dividend = min(entity.Dividend/f.Value, market.MaxValue)
	case f.Field == market.Dividend && entity.Price > 0:
		entity.Dividend += f.Value
	case entity.Kind != Firm:
	case f.Field.BalanceSheet():
		entity.Books.Unreported = append(slices.Clip(entity.Books.Unreported), f)
	case f.Field == market.CDS:
		if e.state.Date-f.Date <= MaxDelay && entity.Books.CDS.take(f) {
			entity.Books.CDSDay = e.state.Day
		}
	case f.Field == market.Cap && entity.Books.Cap.take(f):
		// A report that comes late has missed the moves since its date.
		for i := len(entity.History) - 1; i >= 0 && entity.History[i].Date > f.Date; i-- {
			entity.Books.moveCap(math.Exp(entity.History[i].Return / 100))
		}
	}
}

func (b *Books) moveCap(ratio float64) { b.Cap.Value = min(b.Cap.Value*ratio, market.MaxValue) }

// takePrice moves an entity to its new close. Its first price gives no return.
func (e *Engine) takePrice(quote market.Quote) (move Observation, moved bool) {
	entity := e.priced(quote.Symbol)
	if entity == nil || e.status(entity) == Exited {
		return Observation{}, false
	}
	if moved = entity.Price > 0; moved {
		move = e.move(100 * math.Log((quote.Price+entity.Dividend)/entity.Price))
		move.Missed = e.silent(entity) - 1
		entity.Books.moveCap(quote.Price / entity.Price)
		if entity.Unchanged++; quote.Price != entity.Price {
			entity.Unchanged = 0
		}
	}
	entity.Price, entity.Dividend = quote.Price, 0
	e.markPriced(entity)
	return move, moved
}

func (e *Engine) move(r float64) Observation {
	return Observation{Day: e.state.Day, Date: e.state.Date, Return: r}
}

func (e *Engine) markPriced(entity *Entity) {
	entity.Priced, entity.PricedDay = e.state.Date, e.state.Day
}

// aggregate gives a group or the system the mean simple return of its firms that were priced yesterday and today.
func (e *Engine) aggregate(name string, members []string, caps map[string]float64, m moves) {
	if index := e.universe.System; name == market.SystemEntity && index != "" {
		if move, moved := m[index]; moved {
			m[name] = move
			e.markPriced(e.entity(name))
		}
		return
	}
	members = slices.DeleteFunc(slices.Clone(members), func(firm string) bool {
		move, moved := m[firm]
		return !moved || move.Missed > 0
	})
	if len(members) == 0 {
		return
	}
	gross := 0.0
	for i, weight := range weights(members, func(firm string) float64 { return caps[firm] }) {
		gross += weight * math.Exp(m[members[i]].Return/100)
	}
	m[name] = e.move(100 * math.Log(gross))
	e.markPriced(e.entity(name))
}

// weights shares 1 among firms by their size, which is zero where it is unknown. If fewer than half have a size, all
// count equally: a few known sizes should not take over, nor one unknown size undo the weighting of the rest.
func weights(firms []string, size func(firm string) float64) []float64 {
	shares := make([]float64, len(firms))
	known, total := 0, 0.0
	for i, firm := range firms {
		if shares[i] = size(firm); shares[i] > 0 {
			known++
			total += shares[i]
		}
	}
	for i := range shares {
		if 2*known < len(firms) {
			shares[i] = 1 / float64(len(firms))
		} else {
			shares[i] /= total
		}
	}
	return shares
}

// remember adds the day to the window of the next calibration.
func (e *Engine) remember(m moves) {
	for name, entity := range e.state.Entities {
		if move, moved := m[name]; moved {
			entity.Returns++
			entity.History = append(entity.History, e.withBooks(move, entity))
		}
		for len(entity.History) > 0 && entity.History[0].Day <= e.state.Day-e.settings.Window {
			entity.History = entity.History[1:]
		}
	}
}

// withBooks adds today's credit inputs to an observation.
func (e *Engine) withBooks(o Observation, entity *Entity) Observation {
	o.Equity, o.Barrier = entity.Books.Cap.Value, entity.Books.barrier(e.settings.Credit.Barrier)
	if entity.Books.CDSDay == e.state.Day {
		o.CDS = entity.Books.CDS.Value
	}
	return o
}
