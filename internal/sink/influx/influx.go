// Package influx writes measures and alerts to InfluxDB, through the v2 write API that 1.8, 2.x and 3.x all serve.
package influx

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"
	"time"

	influxdb2 "github.com/influxdata/influxdb-client-go/v2"
	"github.com/influxdata/influxdb-client-go/v2/api"
	ihttp "github.com/influxdata/influxdb-client-go/v2/api/http"
	"github.com/influxdata/influxdb-client-go/v2/api/write"
	ilog "github.com/influxdata/influxdb-client-go/v2/log"

	"tailwatch/internal/alert"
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
	Token            string // for 1.8 with authentication, "user:password"
}

// Sink is a sink.Writer for one bucket.
type Sink struct {
	client influxdb2.Client
	// The asynchronous API drops points in an outage and hides rejections, so this is the blocking one.
	writer api.WriteAPIBlocking
	bucket string
}

// New returns a sink. It does not contact the server.
func New(o Options) *Sink {
	client := influxdb2.NewClientWithOptions(o.URL, o.Token, influxdb2.DefaultOptions().
		SetPrecision(time.Second).SetHTTPRequestTimeout(timeoutSeconds).SetApplicationName("tailwatch"))
	return &Sink{client, client.WriteAPIBlocking(o.Org, o.Bucket), o.Bucket}
}

// Close releases idle connections.
func (s *Sink) Close() { s.client.Close() }

// Write implements sink.Writer.
func (s *Sink) Write(ctx context.Context, entries []journal.Entry) error {
	var points []*write.Point
	for _, entry := range entries {
		if entry.Close != nil {
			points = append(points, riskPoints("risk", &entry.Close.Report, noon(entry.LastClosed))...)
		}
		for _, change := range entry.Alerts.Changes {
			points = append(points, alertPoint(change))
		}
	}
	return s.send(ctx, points)
}

// WriteProvisional writes an estimate made between closes, at the time of its latest tick.
func (s *Sink) WriteProvisional(ctx context.Context, report *engine.Report, asOf time.Time) error {
	return s.send(ctx, riskPoints("risk_live", report, asOf))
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

// createDatabase works on 1.x only. Shards of ten years take daily history many times faster than weekly ones.
func (s *Sink) createDatabase(ctx context.Context) error {
	if strings.Contains(s.bucket, "/") {
		return errors.New("a retention policy is the operator's to create")
	}
	name := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s.bucket)
	form := url.Values{"q": {`CREATE DATABASE "` + name + `" WITH SHARD DURATION 520w`}}
	service := s.client.HTTPService()
	failure := service.DoPostRequest(ctx, service.ServerURL()+"query", strings.NewReader(form.Encode()),
		func(r *http.Request) { r.Header.Set("Content-Type", "application/x-www-form-urlencoded") },
		func(r *http.Response) error { return r.Body.Close() })
	if failure != nil {
		return failure
	}
	return nil
}

// noon keeps a point on its trading date in nearly every viewer's time zone.
func noon(d market.Date) time.Time { return d.Time().Add(12 * time.Hour) }

func riskPoints(measurement string, report *engine.Report, at time.Time) []*write.Point {
	var points []*write.Point
	for _, e := range report.Entities {
		if len(e.Values) == 0 {
			continue
		}
		point := write.NewPointWithMeasurement(measurement).SetTime(at).
			AddTag("entity", tag(e.Entity)).AddTag("kind", string(e.Kind))
		for _, measure := range e.Values.Measures() {
			point.AddField(string(measure), e.Values[measure])
		}
		points = append(points, point)
	}
	return points
}

func alertPoint(a alert.Alert) *write.Point {
	return write.NewPointWithMeasurement("alerts").SetTime(noon(a.Date)).
		AddTag("entity", tag(a.Entity)).AddTag("kind", string(a.Kind)).AddTag("rule", tag(a.Rule)).
		AddTag("severity", string(a.Severity)).AddTag("state", string(a.State)).
		AddField("value", a.Value).AddField("limit", a.Limit).AddField("message", a.Message)
}

var unwritable = regexp.MustCompile(`\\([ ,=]|$)`)

// tag makes a name fit for a tag value. Line protocol cannot express a backslash at the end of one or before a
// separator, so there it becomes its full-width twin.
func tag(name string) string { return unwritable.ReplaceAllString(name, "＼$1") }
