// Package service is the live monitor. It owns every goroutine: the reader of the input, the core that closes days
// and writes the journal, a follower for each output, the schedule and the HTTP server.
package service

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"time"

	"github.com/gofrs/flock"
	"github.com/robfig/cron/v3"
	"golang.org/x/sync/errgroup"

	"tailwatch/internal/config"
	"tailwatch/internal/service/endpoint"
	"tailwatch/internal/sink/influx"
	"tailwatch/internal/sink/sqlite"
	"tailwatch/internal/stream"
	"tailwatch/internal/web"
)

// shutdownGrace is how long work in hand may take once the service is told to stop.
const shutdownGrace = 5 * time.Second

// Service is a monitor that is restored and listening. Run it once.
type Service struct {
	config    *config.Config
	log       *slog.Logger
	schedule  cron.Schedule // nil if there is none
	endpoints endpoint.Endpoints
	listener  net.Listener
	closers   []func()

	conn         *stream.Conn
	ledger       *ledger
	core         *core
	followers    []*follower
	influx       *influx.Sink // nil if there is none
	whatIf       whatIf
	store        *sqlite.Store
	stored       *counter  // the store's position
	lastClosedAt time.Time // when the last day before this start was closed
}

// Open claims the state folder, starts or joins NATS, and restores the monitor from its journal.
func Open(ctx context.Context, c *config.Config, log *slog.Logger) (*Service, error) {
	s := &Service{config: c, log: log}
	for _, step := range []func(context.Context) error{s.claimState, s.listen, s.connect, s.restore, s.openViews, s.announce} {
		if err := step(ctx); err != nil {
			s.close()
			return nil, err
		}
	}
	return s, nil
}

// Endpoints returns the addresses in use, with any port 0 resolved.
func (s *Service) Endpoints() endpoint.Endpoints { return s.endpoints }

// Run serves until the context ends or the journal cannot be written, and releases everything.
func (s *Service) Run(ctx context.Context) error {
	defer s.close()
	group, running := errgroup.WithContext(ctx)
	stopAnswering, err := s.answerRequests(running)
	if err != nil {
		return err
	}
	defer stopAnswering()
	messages, from := make(chan stream.Message, 64), s.core.intake.seq+1
	group.Go(func() error { return s.conn.ReadInput(running, from, messages) })
	group.Go(func() error { return s.core.run(running, messages) })
	group.Go(func() error { return s.recalibrateOnSchedule(running, s.lastClosedAt) })
	group.Go(func() error { return s.serve(running) })
	group.Go(func() error { return s.publishEstimates(running) })
	for _, f := range s.followers {
		group.Go(func() error { return f.run(running, s.ledger, s.log) })
	}
	if err := group.Wait(); ctx.Err() == nil || !errors.Is(err, ctx.Err()) {
		return err
	}
	return nil
}

func (s *Service) onClose(f func()) { s.closers = append(s.closers, f) }

func (s *Service) close() {
	for _, f := range slices.Backward(s.closers) {
		f()
	}
}

func (s *Service) claimState(context.Context) error {
	if err := os.MkdirAll(s.config.State, 0o750); err != nil {
		return fmt.Errorf("state: %w", err)
	}
	lock := flock.New(filepath.Join(s.config.State, "lock"))
	locked, err := lock.TryLock()
	if err != nil {
		return fmt.Errorf("state: %w", err)
	}
	if !locked {
		return fmt.Errorf("state: another monitor is using %s; stop it, or choose another folder with --state", s.config.State)
	}
	s.onClose(func() { _ = lock.Unlock() })
	return nil
}

func (s *Service) listen(context.Context) (err error) {
	if s.listener, err = net.Listen("tcp", s.config.Listen); err != nil {
		return fmt.Errorf("%w; choose another address with --listen", err)
	}
	s.onClose(func() { _ = s.listener.Close() })
	s.endpoints.HTTP = "http://" + endpoint.Dialable(s.listener.Addr().String())
	return nil
}

func (s *Service) connect(ctx context.Context) (err error) {
	url := s.config.NATS.URL
	if url == "" {
		server, err := stream.StartServer(filepath.Join(s.config.State, "nats"), s.config.NATS.Listen, s.log)
		if err != nil {
			return fmt.Errorf("starting NATS on %s: %w; choose another address with --nats-listen, or join a server with --nats",
				s.config.NATS.Listen, err)
		}
		s.onClose(server.Stop)
		url = server.URL()
	}
	if s.conn, err = stream.Connect(ctx, stream.Options{URL: url, Log: s.log}); err != nil {
		return err
	}
	s.onClose(s.conn.Close)
	s.endpoints.NATS = stream.Redact(url)
	return nil
}

func (s *Service) restore(ctx context.Context) (err error) {
	if s.schedule, err = s.config.Schedule.Parse(s.config.Market.Calendar().Default.Zone); err != nil {
		return err
	}
	if s.ledger, err = openLedger(ctx, s.conn); err != nil {
		return err
	}
	s.core = &core{
		config: s.config, conn: s.conn, ledger: s.ledger, log: s.log, board: newBoard(),
		calls: make(chan func(context.Context) error), intraday: newIntraday(),
	}
	err = s.core.restore(ctx)
	if s.core.pipeline != nil {
		s.onClose(s.core.pipeline.Stop)
	}
	s.lastClosedAt = s.core.lastDay.Time
	return err
}

func (s *Service) announce(context.Context) error {
	remove, err := s.endpoints.Write(s.config.State)
	if err != nil {
		return err
	}
	s.onClose(remove)
	s.log.Info("the monitor is running", "page", s.endpoints.HTTP, "nats", s.endpoints.NATS,
		"state", s.config.State, "last_closed", s.core.last.LastClosed)
	return nil
}

func (s *Service) serve(ctx context.Context) error {
	server := &http.Server{
		Handler: web.Handler(s, s.log), ReadHeaderTimeout: 10 * time.Second, IdleTimeout: 2 * time.Minute,
		BaseContext: func(net.Listener) context.Context { return ctx },
	}
	failed := make(chan error, 1)
	go func() { failed <- server.Serve(s.listener) }()
	select {
	case err := <-failed:
		return err
	case <-ctx.Done():
		_ = server.Close() // the requests' contexts have ended already
		<-failed
		return ctx.Err()
	}
}
