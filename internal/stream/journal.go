package stream

import (
	"bytes"
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"

	"tailwatch/internal/market"
)

const headerLastClosed = "Tailwatch-Last-Closed"

// ErrOvertaken means that someone else has appended to the journal.
var ErrOvertaken = errors.New("another monitor is writing to this journal; run only one for each NATS account")

// Stored is one record of the journal, still encoded. Records are numbered from 1 without gaps.
type Stored struct {
	Seq        uint64
	Time       time.Time
	LastClosed market.Date // readable without decoding Data
	Data       []byte
}

// Append writes record number r.Seq, unless the journal has one already.
func (c *Conn) Append(ctx context.Context, r Stored) error {
	msg := nats.NewMsg(subjectJournal)
	msg.Data = r.Data
	msg.Header.Set(headerLastClosed, r.LastClosed.String())
	err := c.retry(ctx, "appending to the journal", func(ctx context.Context) error {
		_, err := c.js.PublishMsg(ctx, msg, jetstream.WithExpectLastSequence(r.Seq-1))
		return err
	})
	if api, ok := errors.AsType[*jetstream.APIError](err); !ok || api.ErrorCode != jetstream.JSErrCodeStreamWrongLastSequence {
		return err
	}
	// An earlier attempt may have been stored with its acknowledgement lost.
	there, err := c.Record(ctx, r.Seq)
	if err == nil && !bytes.Equal(there.Data, r.Data) {
		return ErrOvertaken
	}
	return err
}

// Record returns record number seq.
func (c *Conn) Record(ctx context.Context, seq uint64) (r Stored, err error) {
	err = c.retry(ctx, "reading the journal", func(ctx context.Context) error {
		msg, err := c.journal.GetMsg(ctx, seq)
		if err != nil {
			return err
		}
		r = Stored{Seq: seq, Time: msg.Time, Data: msg.Data}
		return r.LastClosed.Set(msg.Header.Get(headerLastClosed))
	})
	return r, err
}

// Head returns the newest record. Its Seq is 0 if the journal is empty.
func (c *Conn) Head(ctx context.Context) (Stored, error) {
	state, err := c.state(ctx, streamJournal)
	if err != nil || state.LastSeq == 0 {
		return Stored{}, err
	}
	return c.Record(ctx, state.LastSeq)
}
