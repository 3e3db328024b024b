// Package stream is all of NATS: the embedded server, the subjects, the input stream, the journal and the object store.
package stream

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"net/url"
	"strings"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	attemptTimeout = 10 * time.Second
	retryPause     = 500 * time.Millisecond
)

// Options says how to reach NATS.
type Options struct {
	URL string
	Log *slog.Logger
	// Patience bounds how long one operation waits out an outage. Zero waits until the context ends.
	Patience time.Duration
}

// Conn is a connection to a JetStream server that has Tailwatch's streams.
type Conn struct {
	nc       *nats.Conn
	js       jetstream.JetStream
	log      *slog.Logger
	patience time.Duration

	input, journal, aside jetstream.Stream
	objects               jetstream.ObjectStore
	marks                 jetstream.KeyValue
}

// Connect connects, and creates the streams that do not exist yet. The connection is restored for as long as it is open.
func Connect(ctx context.Context, o Options) (*Conn, error) {
	nc, err := nats.Connect(o.URL, nats.Name("tailwatch"), nats.MaxReconnects(-1), nats.ReconnectWait(retryPause),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				o.Log.Warn("lost the connection to NATS; trying again", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { o.Log.Info("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, _ *nats.Subscription, err error) { o.Log.Warn("NATS", "error", err) }))
	if bad, ok := errors.AsType[*url.Error](err); ok {
		err = bad.Err // without the address, which may hold a password
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach NATS at %s: %w", Redact(o.URL), err)
	}
	c := &Conn{nc: nc, log: o.Log, patience: o.Patience}
	if err := c.declare(ctx); err != nil {
		nc.Close()
		return nil, fmt.Errorf("NATS at %s: setting up the streams (is JetStream enabled?): %w", Redact(o.URL), err)
	}
	return c, nil
}

// Redact removes credentials from a list of NATS URLs.
func Redact(urls string) string {
	parts := strings.Split(urls, ",")
	for i, part := range parts {
		if at := strings.LastIndex(part, "@"); at >= 0 {
			scheme, _, found := strings.Cut(part[:at], "://")
			if !found {
				scheme = "nats"
			}
			parts[i] = scheme + "://" + part[at+1:]
		}
	}
	return strings.Join(parts, ",")
}

func (c *Conn) declare(ctx context.Context) (err error) {
	if c.js, err = jetstream.New(c.nc); err != nil {
		return err
	}
	if c.input, err = c.ensure(ctx, jetstream.StreamConfig{
		Name: streamInput, Subjects: []string{SubjectTicks, SubjectFacts, SubjectClose, SubjectLoad},
	}); err != nil {
		return err
	}
	if c.journal, err = c.ensure(ctx, jetstream.StreamConfig{
		Name: streamJournal, Subjects: []string{subjectJournal}, DenyDelete: true, DenyPurge: true,
	}); err != nil {
		return err
	}
	if c.aside, err = c.ensure(ctx, jetstream.StreamConfig{
		Name: streamAside, Subjects: []string{subjectAside + "*"}, MaxMsgsPerSubject: maxAsidePerReason,
	}); err != nil {
		return err
	}
	if c.objects, err = c.js.ObjectStore(ctx, bucketObjects); errors.Is(err, jetstream.ErrBucketNotFound) {
		c.objects, err = c.js.CreateObjectStore(ctx, jetstream.ObjectStoreConfig{Bucket: bucketObjects})
	}
	if err != nil {
		return err
	}
	if c.marks, err = c.js.KeyValue(ctx, bucketMarks); errors.Is(err, jetstream.ErrBucketNotFound) {
		c.marks, err = c.js.CreateKeyValue(ctx, jetstream.KeyValueConfig{Bucket: bucketMarks})
	}
	return err
}

// ensure leaves an existing stream as it is, so that an operator's settings stand.
func (c *Conn) ensure(ctx context.Context, config jetstream.StreamConfig) (jetstream.Stream, error) {
	s, err := c.js.Stream(ctx, config.Name)
	if errors.Is(err, jetstream.ErrStreamNotFound) {
		return c.js.CreateStream(ctx, config)
	}
	return s, err
}

// state asks for a stream's state on a handle of its own, since handles cache it without a lock.
func (c *Conn) state(ctx context.Context, name string) (state jetstream.StreamState, err error) {
	err = c.retry(ctx, "reading the state of "+name, func(ctx context.Context) error {
		s, err := c.js.Stream(ctx, name)
		if err == nil {
			state = s.CachedInfo().State
		}
		return err
	})
	return state, err
}

// Connected reports whether the server is reachable now.
func (c *Conn) Connected() bool { return c.nc.IsConnected() }

// Close ends the connection.
func (c *Conn) Close() { c.nc.Close() }

// retry repeats an idempotent operation while the server is away.
func (c *Conn) retry(ctx context.Context, what string, operation func(context.Context) error) error {
	start := time.Now()
	for first := true; ; first = false {
		attempt, cancel := context.WithTimeout(ctx, attemptTimeout)
		err := operation(attempt)
		cancel()
		if err == nil {
			return nil
		}
		if ctx.Err() != nil {
			return ctx.Err()
		}
		if !transient(err) || c.patience > 0 && time.Since(start) > c.patience {
			return fmt.Errorf("NATS: %s: %w", what, err)
		}
		if first {
			c.log.Warn("waiting for NATS", "while", what, "error", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryPause):
		}
	}
}

func transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.Code == 503
	}
	for _, passing := range []error{
		context.DeadlineExceeded, nats.ErrTimeout, nats.ErrNoResponders, nats.ErrReconnectBufExceeded,
		nats.ErrDisconnected, nats.ErrConnectionReconnecting, jetstream.ErrNoStreamResponse,
	} {
		if errors.Is(err, passing) {
			return true
		}
	}
	return false
}
