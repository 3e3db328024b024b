package config

import (
	"cmp"
	"errors"
	"fmt"
	"time"

	"tailwatch/internal/market"
)

// Session sets one market's close. For a symbol, what is left out comes from the default market.
type Session struct {
	Timezone Zone           `yaml:"timezone"`
	Close    *Hour          `yaml:"close"`
	Grace    *time.Duration `yaml:"grace"`
}

// Market sets when days close.
type Market struct {
	Session
	Symbols map[string]Session `yaml:"symbols"`
	// Settle is how long prices for past days must have stopped arriving, and NATS have been up, before the clock
	// closes those days.
	Settle time.Duration `yaml:"settle"`
}

func defaultMarket() Market {
	s := market.NewYork().Default
	return Market{Session: Session{Zone{s.Zone}, new(Hour(s.Close)), &s.Grace}, Settle: 10 * time.Second}
}

// Calendar returns the sessions, with the defaults filled in.
func (m Market) Calendar() market.Calendar {
	calendar := market.Calendar{Default: m.over(market.NewYork().Default), Symbols: map[string]market.Session{}}
	for symbol, s := range m.Symbols {
		calendar.Symbols[symbol] = s.over(calendar.Default)
	}
	return calendar
}

func (s Session) over(base market.Session) market.Session {
	base.Zone = cmp.Or(s.Timezone.Location, base.Zone)
	if s.Close != nil {
		base.Close = time.Duration(*s.Close)
	}
	if s.Grace != nil {
		base.Grace = *s.Grace
	}
	return base
}

// Zone is a time zone, written by its IANA name.
type Zone struct{ Location *time.Location }

// UnmarshalText implements encoding.TextUnmarshaler.
func (z *Zone) UnmarshalText(text []byte) (err error) {
	if z.Location, err = time.LoadLocation(string(text)); err != nil || len(text) == 0 {
		return fmt.Errorf("%q is not a time zone, such as America/New_York or Asia/Shanghai", text)
	}
	return nil
}

// Hour is a time of day, as an offset from midnight.
type Hour time.Duration

// UnmarshalText implements encoding.TextUnmarshaler.
func (h *Hour) UnmarshalText(text []byte) error {
	t, err := time.Parse("15:04", string(text))
	if err != nil {
		t, err = time.Parse(time.TimeOnly, string(text))
	}
	if err != nil {
		return errors.New(`expected a time of day such as "16:00"`)
	}
	*h = Hour(t.Sub(time.Date(0, 1, 1, 0, 0, 0, 0, time.UTC)))
	return nil
}

func (z Zone) String() string { return z.Location.String() }

func (h Hour) String() string { return time.Time{}.Add(time.Duration(h)).Format(time.TimeOnly) }
