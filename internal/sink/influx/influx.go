// Package influx writes measures and alerts to InfluxDB, through the v2 write API that 1.8, 2.x and 3.x all serve.
package influx

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api"
	ihttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"
	ilog "github.com/influxdata/influxdb-client-go/v2/log"

	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
	"tailwatch/internal/sink"
)

const (
	pointsPerWrite = 1000
	timeoutSeconds = 30
)

func init() { ilog.Log = nil } // the client would print what we report ourselves

// Options says where to write.
type Options struct {
	URL, Org, Bucket string
	TLS              *tls.Config // nil for the system's defaults
	Token            string      // for 1.8 with authentication, "user:password"
}

// Sink is a sink.Writer for one bucket.
type Sink struct {
	client influxdb2.Client
	// The asynchronous API drops points in an outage and hides rejections, so this is the blocking one.
	writer      api.WriteAPIBlocking
	org, bucket string
}

// New returns a sink. It does not contact the server.
func New(o Options) *Sink {
	client := influxdb2.NewClientWithOptions(o.URL, o.Token, influxdb2.DefaultOptions().
		SetPrecision(time.Second).SetHTTPRequestTimeout(timeoutSeconds).SetApplicationName("tailwatch").SetTLSConfig(o.TLS))
	return &Sink{client, client.WriteAPIBlocking(o.Org, o.Bucket), o.Org, o.Bucket}
}

// Close releases idle connections.
func (s *Sink) Close() { s.client.Close() }

// Write implements sink.Writer.
func (s *Sink) Write(ctx context.Context, entries []journal.Entry) error {
	var rejection error
	for _, run := range journal.Runs(entries) {
		for _, step := range []func(context.Context, []journal.Entry) error{s.withdraw, s.writeRun} {
			err := step(ctx, run)
			if _, final := errors.AsType[sink.Rejection](err); final {
				rejection = err
			} else if err != nil {
				return err
			}
		}
	}
	return rejection
}

func (s *Sink) writeRun(ctx context.Context, entries []journal.Entry) error {
	var points []*write.Point
	for _, entry := range entries {
		if entry.Close != nil {
			points = append(points, riskPoints(riskMeasurement, &entry.Close.Report, noon(entry.LastClosed))...)
			points = append(points, holdingPoints(&entry.Close.Report)...)
		}
		for _, change := range entry.Alerts.Changes {
			points = append(points, alertPoint(change, entry))
		}
	}
	return s.send(ctx, points)
}

// WriteProvisional writes an estimate made between closes, at the time of its latest tick.
func (s *Sink) WriteProvisional(ctx context.Context, report *engine.Report, asOf time.Time) error {
	return s.send(ctx, riskPoints(liveMeasurement, report, asOf))
}

// send goes on past a rejection, since the server keeps the good points of a batch, and returns the first one.
func (s *Sink) send(ctx context.Context, points []*write.Point) error {
	var rejection error
	for batch := range slices.Chunk(points, pointsPerWrite) {
		err := s.writer.WritePoint(ctx, batch...)
		if statusOf(err) == http.StatusNotFound && s.createDatabase(ctx) == nil {
			err = s.writer.WritePoint(ctx, batch...)
		}
		switch status := statusOf(err); {
		case err == nil:
		case status != http.StatusBadRequest && status != http.StatusUnprocessableEntity:
			return sink.Throttle(fmt.Errorf("writing to bucket %q: %w", s.bucket, err), retryAfter(err))
		case rejection == nil:
			rejection = sink.Rejection{Err: fmt.Errorf(
				"bucket %q refused points between %s and %s (history needs a bucket without a retention limit): %w",
				s.bucket, market.DateOf(batch[0].Time()), market.DateOf(batch[len(batch)-1].Time()), err)}
		}
	}
	return rejection
}

func statusOf(err error) int {
	if failure, ok := errors.AsType[*ihttp.Error](err); ok {
		return failure.StatusCode
	}
	return 0
}

func retryAfter(err error) string {
	if failure, ok := errors.AsType[*ihttp.Error](err); ok {
		return failure.Header.Get("Retry-After")
	}
	return ""
}
