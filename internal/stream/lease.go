package stream

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go/jetstream"
)

const leaseKey = "leader"

// Lease picks one leader among the monitors on a journal. It only spares them wasted work: what keeps two from
// both writing is the sequence check of Append.
type Lease struct {
	bucket   jetstream.KeyValue
	holder   string
	lifetime time.Duration
}

// Lease returns the lease as the named holder sees it. It lapses if it is not claimed again within its lifetime.
func (c *Conn) Lease(ctx context.Context, holder string, lifetime time.Duration) (*Lease, error) {
	l := &Lease{holder: holder, lifetime: lifetime}
	// The lifetime is the bucket's, since an update would clear one set on the key.
	config := jetstream.KeyValueConfig{Bucket: bucketLease, TTL: lifetime, Replicas: c.journal.CachedInfo().Config.Replicas}
	config.Replicas = max(config.Replicas, c.replicas)
	return l, c.retry(ctx, "setting up the lease", func(ctx context.Context) (err error) {
		l.bucket, err = c.js.CreateOrUpdateKeyValue(ctx, config)
		return err
	})
}

// Period is how often the lease should be claimed.
func (l *Lease) Period() time.Duration { return l.lifetime / 5 }

// Claim takes or renews the lease, and reports whether this holder has it. After an error nothing is known.
func (l *Lease) Claim(ctx context.Context) (held bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, max(l.Period(), time.Second))
	defer cancel()
	entry, err := l.bucket.Get(ctx, leaseKey)
	switch {
	case errors.Is(err, jetstream.ErrKeyNotFound):
		_, err = l.bucket.Create(ctx, leaseKey, []byte(l.holder))
	case err == nil && string(entry.Value()) == l.holder:
		_, err = l.bucket.Update(ctx, leaseKey, []byte(l.holder), entry.Revision())
	case err == nil:
		return false, nil
	}
	return err == nil, err
}

// Release gives the lease up if this holder has it, so that a standby need not wait.
func (l *Lease) Release(ctx context.Context) error {
	entry, err := l.bucket.Get(ctx, leaseKey)
	if err != nil || string(entry.Value()) != l.holder {
		return err
	}
	return l.bucket.Delete(ctx, leaseKey, jetstream.LastRevision(entry.Revision()))
}
