package stream

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/nats-io/nats.go"
)

// ErrTooLarge means that a message is above the server's payload limit.
var ErrTooLarge = nats.ErrMaxPayload

// Broadcast publishes a value to whoever listens on the subject now. Nothing is stored.
func Broadcast[T any](c *Conn, subject string, value T) error {
	data, err := json.Marshal(value)
	if err != nil {
		return err
	}
	return c.nc.Publish(subject, data)
}

// Answer replies to each request on the subject with what handle returns, one at a time, until stop is called.
func Answer[T any](c *Conn, subject string, handle func() T) (stop func(), err error) {
	subscription, err := c.nc.Subscribe(subject, func(msg *nats.Msg) {
		reply := handle()
		if msg.Reply == "" {
			return
		}
		if err := Broadcast(c, msg.Reply, reply); err != nil {
			c.log.Warn("cannot answer a request", "subject", subject, "error", err)
		}
	})
	if err != nil {
		return nil, err
	}
	return func() { _ = subscription.Unsubscribe() }, nil // fails only on a closed connection
}

// Ask sends a request to the monitor and waits for its answer.
func Ask[T any](ctx context.Context, c *Conn, subject string) (reply T, err error) {
	msg, err := c.nc.RequestWithContext(ctx, subject, nil)
	if errors.Is(err, nats.ErrNoResponders) {
		return reply, errors.New("NATS is up, but no monitor is connected to it")
	}
	if err != nil {
		return reply, err
	}
	err = json.Unmarshal(msg.Data, &reply)
	return reply, err
}
