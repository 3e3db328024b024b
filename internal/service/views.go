package service

import (
	"context"
	"errors"
	"path/filepath"
	"strconv"
	"time"

	"tailwatch/internal/alert"
	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/sink"
	"tailwatch/internal/sink/influx"
	"tailwatch/internal/sink/notify"
	"tailwatch/internal/sink/sqlite"
	"tailwatch/internal/stream"
)

// openViews sets up a follower for each output that the settings ask for.
func (s *Service) openViews(ctx context.Context) error {
	if err := s.openStore(ctx); err != nil {
		return err
	}
	if o := s.config.Influx; o.URL != "" {
		s.influx = influx.New(influx.Options{URL: o.URL, Org: o.Org, Bucket: o.Bucket, Token: o.Token})
		s.onClose(s.influx.Close)
		// Each bucket has its own position, so a new one gets the whole history.
		mark := "influx-" + stream.Hash([]byte(o.URL+"\n"+o.Org+"\n"+o.Bucket))
		if err := s.follow(ctx, &follower{name: "influx", writer: s.influx}, mark, 0); err != nil {
			return err
		}
	}
	channels := []*follower{{name: "nats", writer: broadcaster{s.conn}}}
	for _, channel := range notify.Channels(s.config.Notify.Options, s.endpoints.HTTP) {
		channels = append(channels, &follower{name: channel.Name, writer: channel, pages: true})
	}
	for _, channel := range channels {
		// A new channel starts at the present.
		if err := s.follow(ctx, channel, channel.name, s.ledger.head.get()); err != nil {
			return err
		}
	}
	return nil
}

func (s *Service) openStore(ctx context.Context) error {
	first, err := s.conn.Record(ctx, 1)
	if err != nil {
		return err
	}
	journalID := strconv.FormatInt(first.Time.UnixNano(), 10)
	if s.store, err = sqlite.Open(ctx, filepath.Join(s.config.State, "view.sqlite"), journalID); err != nil {
		return err
	}
	s.onClose(func() { _ = s.store.Close() })
	position, err := s.store.Position(ctx)
	s.stored = newCounter(position)
	s.followers = append(s.followers, &follower{name: "sqlite", writer: s.store, position: s.stored})
	return err
}

// follow adds a follower whose position is kept in NATS, starting after record start if it has none yet.
func (s *Service) follow(ctx context.Context, f *follower, mark string, start uint64) error {
	mark = "position." + mark
	position, err := stream.Mark(ctx, s.conn, mark, start)
	if err != nil {
		return err
	}
	f.position = newCounter(position)
	f.save = func(ctx context.Context, seq uint64) error { return stream.SetMark(ctx, s.conn, mark, seq) }
	s.followers = append(s.followers, f)
	return f.save(ctx, position)
}

// broadcaster publishes reports and alert changes to plain NATS subscribers.
type broadcaster struct{ conn *stream.Conn }

type reportMessage struct {
	engine.Report
	History bool      `json:"history"`
	AsOf    time.Time `json:"as_of,omitzero"` // of a provisional one
}

type alertMessage struct {
	Key string `json:"key"`
	alert.Alert
	History bool `json:"history"`
}

func (b broadcaster) Write(_ context.Context, entries []journal.Entry) error {
	for _, entry := range entries {
		history := entry.Close != nil && entry.Close.History
		if entry.Close != nil {
			if err := b.report(stream.SubjectReports, reportMessage{Report: entry.Close.Report, History: history}); err != nil {
				return err
			}
		}
		for _, change := range entry.Alerts.Changes {
			if err := stream.Broadcast(b.conn, stream.SubjectAlerts, alertMessage{change.Key(), change, history}); err != nil {
				return err
			}
		}
	}
	return nil
}

// report sends a report that is too large for one message in parts, each with some of the entities.
func (b broadcaster) report(subject string, m reportMessage) error {
	err := stream.Broadcast(b.conn, subject, m)
	if !errors.Is(err, stream.ErrTooLarge) {
		return err
	}
	if len(m.Entities) < 2 {
		return sink.Rejection{Err: err}
	}
	first, second := m, m
	first.Entities, second.Entities = m.Entities[:len(m.Entities)/2], m.Entities[len(m.Entities)/2:]
	return errors.Join(b.report(subject, first), b.report(subject, second))
}
