package market

import (
	"time"
	_ "time/tzdata" // zones must resolve on machines without a zone database
)

// Session is the daily close of one market.
type Session struct {
	Zone  *time.Location
	Close time.Duration // the closing hour on the local clock, as an offset from midnight
	Grace time.Duration // how long after the close its prices may still arrive
}

// CloseOn returns the instant of the close on d.
func (s Session) CloseOn(d Date) time.Time {
	year, month, day := d.Time().Date()
	return time.Date(year, month, day, 0, 0, int(s.Close/time.Second), 0, s.Zone)
}

// Calendar gives each symbol its session. It knows no holidays: a date with no prices is not a trading day.
type Calendar struct {
	Default Session
	Symbols map[string]Session
}

// NewYork returns the default calendar: a close at 16:00 in New York, with 15 minutes of grace.
func NewYork() Calendar {
	zone, err := time.LoadLocation("America/New_York")
	if err != nil {
		panic(err) // the zone database is linked in
	}
	return Calendar{Default: Session{Zone: zone, Close: 16 * time.Hour, Grace: 15 * time.Minute}}
}

// Session returns the symbol's session.
func (c Calendar) Session(symbol string) Session {
	if s, ok := c.Symbols[symbol]; ok {
		return s
	}
	return c.Default
}

// DateOf returns the trading date that the tick belongs to.
func (c Calendar) DateOf(t Tick) Date {
	if t.Date != 0 {
		return t.Date
	}
	return DateOf(t.Time.In(c.Session(t.Symbol).Zone))
}

// Deadline returns the instant at which every market has closed on d and its grace has passed.
func (c Calendar) Deadline(d Date) time.Time {
	deadline := c.Default.CloseOn(d).Add(c.Default.Grace)
	for _, s := range c.Symbols {
		if t := s.CloseOn(d).Add(s.Grace); t.After(deadline) {
			deadline = t
		}
	}
	return deadline
}
