package stream

import (
	"context"
	"errors"
	"time"

	"github.com/nats-io/nats.go"
	"github.com/nats-io/nats.go/jetstream"
)

const (
	jobLifetime = time.Hour
	headerReply = "Tailwatch-Reply"
	headerID    = "Tailwatch-Job"
)

// Queue shares jobs among the processes of one build. A job is taken once and never redelivered: whoever waits for
// it must be ready to do it itself.
type Queue struct {
	conn     *Conn
	build    string
	stream   jetstream.Stream
	consumer jetstream.Consumer
	windows  jetstream.ObjectStore
}

// Job is a piece of work, or the result of one.
type Job struct {
	ID    string
	Data  []byte
	Reply string // where its result goes
}

// HasWorkers reports whether any worker of the build is listening. The build's name is plain ASCII.
func (c *Conn) HasWorkers(ctx context.Context, build string) bool {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	_, err := c.nc.RequestWithContext(ctx, subjectWorkers+build, nil)
	return err == nil
}

// Queue opens the build's work queue.
func (c *Conn) Queue(ctx context.Context, build string) (*Queue, error) {
	q := &Queue{conn: c, build: build}
	return q, c.retry(ctx, "setting up the work queue", func(ctx context.Context) (err error) {
		if q.stream, err = c.ensure(ctx, jetstream.StreamConfig{
			Name: streamJobs, Subjects: []string{subjectJobs + "*"}, Retention: jetstream.WorkQueuePolicy, MaxAge: jobLifetime,
		}); err != nil {
			return err
		}
		if q.consumer, err = q.stream.CreateOrUpdateConsumer(ctx, jetstream.ConsumerConfig{
			Durable: build, FilterSubject: subjectJobs + build, MaxDeliver: 1,
		}); err != nil {
			return err
		}
		q.windows, err = c.ensureObjects(ctx, jetstream.ObjectStoreConfig{Bucket: bucketWindows, TTL: jobLifetime})
		return err
	})
}

// Attend makes HasWorkers true until stop is called.
func (q *Queue) Attend() (stop func(), err error) {
	return Answer(q.conn, subjectWorkers+q.build, func([]byte) bool { return true })
}

// Share stores what several jobs need, and returns its name.
func (q *Queue) Share(ctx context.Context, data []byte) (name string, err error) {
	name = Hash(data)
	_, err = q.windows.PutBytes(ctx, name, data)
	return name, err
}

// Shared returns what Share stored.
func (q *Queue) Shared(ctx context.Context, name string) ([]byte, error) {
	return q.windows.GetBytes(ctx, name)
}

// Clear removes the jobs that nobody has taken, and what they share.
func (q *Queue) Clear(ctx context.Context, shared string) error {
	return errors.Join(q.stream.Purge(ctx, jetstream.WithPurgeSubject(subjectJobs+q.build)), q.windows.Delete(ctx, shared))
}

// Listen returns a subject for results, and passes each that comes there to take until stop is called.
func (q *Queue) Listen(take func(Job)) (reply string, stop func(), err error) {
	reply = nats.NewInbox()
	subscription, err := q.conn.nc.Subscribe(reply, func(msg *nats.Msg) { take(Job{ID: msg.Header.Get(headerID), Data: msg.Data}) })
	return reply, func() { _ = subscription.Unsubscribe() }, err
}

// Offer adds a job.
func (q *Queue) Offer(ctx context.Context, job Job) error {
	_, err := q.conn.js.PublishMsg(ctx, &nats.Msg{
		Subject: subjectJobs + q.build, Data: job.Data, Header: nats.Header{headerID: {job.ID}, headerReply: {job.Reply}},
	})
	return err
}

// Take returns the next job, waiting for one up to the given time.
func (q *Queue) Take(wait time.Duration) (job Job, found bool, err error) {
	var batch jetstream.MessageBatch
	if wait == 0 {
		batch, err = q.consumer.FetchNoWait(1)
	} else {
		batch, err = q.consumer.Fetch(1, jetstream.FetchMaxWait(wait))
	}
	if err != nil {
		return job, false, err
	}
	msg, found := <-batch.Messages()
	if !found {
		return job, false, batch.Error()
	}
	return Job{msg.Headers().Get(headerID), msg.Data(), msg.Headers().Get(headerReply)}, true, msg.Ack()
}

// Finish sends a job's result.
func (q *Queue) Finish(job Job, result []byte) error {
	return q.conn.nc.PublishMsg(&nats.Msg{Subject: job.Reply, Data: result, Header: nats.Header{headerID: {job.ID}}})
}
