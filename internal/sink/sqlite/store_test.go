package sqlite

import (
	"errors"
	"path/filepath"
	"testing"

	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
)

func TestTheViewFollowsOneJournalAndBoundsASeries(t *testing.T) {
	const name = `x'); DROP TABLE risk; --`
	path, start := filepath.Join(t.TempDir(), "a view?.sqlite"), market.NewDate(1900, 1, 1)
	open := func(journalID string, want uint64) *Store {
		s, err := Open(t.Context(), path, journalID)
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { s.Close() })
		if position, err := s.Position(t.Context()); err != nil || position != want {
			t.Fatalf("at record %d, want %d: %v", position, want, err)
		}
		return s
	}
	entries := make([]journal.Entry, MaxSeriesDays+1)
	for i := range entries {
		report := engine.Report{Date: start + market.Date(i), Entities: []engine.EntityReport{{Entity: name, Values: engine.Values{engine.Return: 1}}}}
		entries[i] = journal.Entry{Seq: uint64(i + 1), Record: &journal.Record{Close: &journal.Close{Report: report}}}
	}
	if err := open("one", 0).Write(t.Context(), entries); err != nil {
		t.Fatal(err)
	}
	s := open("one", MaxSeriesDays+1)
	_, whole := s.Series(t.Context(), Filter{Entity: name})
	if part, err := s.Series(t.Context(), Filter{Entity: name, From: start + 1}); !errors.Is(whole, ErrRange) || err != nil || len(part.Dates) != MaxSeriesDays {
		t.Errorf("got %v, and %d days: %v", whole, len(part.Dates), err)
	}
	open("another", 0)
}
