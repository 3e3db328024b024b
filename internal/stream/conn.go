// Package stream is all of NATS: the embedded server, the subjects, the input stream, the journal and the object store.
package stream

import (
	"context"
	"crypto/tls"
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
	attemptTimeout    = 5 * time.Second
	maxAttemptTimeout = 30 * time.Second
	retryPause        = 500 * time.Millisecond
	pingInterval      = 5 * time.Second  // two missed pings tell a hung server
	setupPatience     = 20 * time.Second // a cluster may be electing its leader
)

// Options says how to reach NATS.
type Options struct {
	URL                    string
	Log                    *slog.Logger
	Embedded               *Server // if set, it is reached in process
	Token, CredentialsFile string
	TLS                    *tls.Config
	// Replicas is how many servers of a cluster should hold each stream. Zero leaves streams as they are, and makes
	// new ones with one.
	Replicas int
	// Patience bounds how long one operation waits out an outage. Zero waits until the context ends.
	Patience time.Duration
}

// Conn is a connection to a JetStream server that has Tailwatch's streams.
type Conn struct {
	nc       *nats.Conn
	js       jetstream.JetStream
	log      *slog.Logger
	patience time.Duration
	replicas int

	input, journal, aside jetstream.Stream
	objects               jetstream.ObjectStore
	marks                 jetstream.KeyValue
}

// Connect connects, and creates the streams that do not exist yet. The connection is restored for as long as it is open.
func Connect(ctx context.Context, o Options) (*Conn, error) {
	address := o.URL
	if o.Embedded != nil {
		address = "" // in process there is no address, and no need of TLS
	}
	nc, err := nats.Connect(address, o.client()...)
	if bad, ok := errors.AsType[*url.Error](err); ok {
		err = bad.Err // without the address, which may hold a password
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach NATS at %s: %w", Redact(o.URL), err)
	}
	c := &Conn{nc: nc, log: o.Log, patience: setupPatience, replicas: o.Replicas}
	if err := c.retry(ctx, "setting up the streams", c.declare); err != nil {
		nc.Close()
		return nil, fmt.Errorf("%w (is JetStream enabled at %s?)", err, Redact(o.URL))
	}
	c.patience = o.Patience
	return c, nil
}

func (o Options) client() []nats.Option {
	options := []nats.Option{
		nats.Name("tailwatch"), nats.MaxReconnects(-1), nats.ReconnectWait(retryPause), nats.PingInterval(pingInterval),
		nats.DisconnectErrHandler(func(_ *nats.Conn, err error) {
			if err != nil {
				o.Log.Warn("lost the connection to NATS; trying again", "error", err)
			}
		}),
		nats.ReconnectHandler(func(*nats.Conn) { o.Log.Info("connected to NATS again") }),
		nats.ErrorHandler(func(_ *nats.Conn, from *nats.Subscription, err error) {
			level := slog.LevelWarn
			if errors.Is(err, nats.ErrSlowConsumer) && from.Type() == nats.ChanSubscription {
				// The input's buffer overflows while the core is busy. Its ordered consumer asks again for any gap.
				level = slog.LevelDebug
			}
			o.Log.Log(context.Background(), level, "NATS", "error", err)
		}),
	}
	if o.Token != "" && !strings.Contains(o.URL, "@") {
		options = append(options, nats.Token(o.Token))
	}
	if o.Embedded != nil {
		return append(options, nats.InProcessServer(o.Embedded.server))
	}
	if o.CredentialsFile != "" {
		options = append(options, nats.UserCredentials(o.CredentialsFile))
	}
	if o.TLS != nil {
		options = append(options, nats.Secure(o.TLS))
	}
	return options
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
// Each attempt may take longer than the last, so that a slow server is waited for too.
func (c *Conn) retry(ctx context.Context, what string, operation func(context.Context) error) error {
	start := time.Now()
	for timeout := attemptTimeout; ; timeout = min(timeout+attemptTimeout, maxAttemptTimeout) {
		attempt, cancel := context.WithTimeout(ctx, timeout)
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
		if timeout == attemptTimeout {
			c.log.Warn("waiting for NATS", "while", what, "error", err)
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-time.After(retryPause):
		}
	}
}

// The errors of a cluster that is not whole, or is still agreeing on an earlier attempt.
const (
	errNoPeers       jetstream.ErrorCode = 10005
	errStreamOffline jetstream.ErrorCode = 10118
	errWriteInFlight jetstream.ErrorCode = 10164
)

func transient(err error) bool {
	if api, ok := errors.AsType[*jetstream.APIError](err); ok {
		return api.Code == 503 || api.ErrorCode == errNoPeers || api.ErrorCode == errWriteInFlight || api.ErrorCode == errStreamOffline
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
