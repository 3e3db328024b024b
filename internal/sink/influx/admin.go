package influx

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"strings"
	"time"

	"tailwatch/internal/journal"
	"tailwatch/internal/sink"
)

// createDatabase works on 1.x only. Shards of ten years take daily history many times faster than weekly ones.
func (s *Sink) createDatabase(ctx context.Context) error {
	if strings.Contains(s.bucket, "/") {
		return errors.New("a retention policy is the operator's to create")
	}
	name := strings.NewReplacer(`\`, `\\`, `"`, `\"`).Replace(s.bucket)
	return s.execute(ctx, `CREATE DATABASE "`+name+`" WITH SHARD DURATION 520w`)
}

// withdraw deletes the days of a rebuild that begins with the first entry. Writing over a point would keep the fields
// that no longer hold.
func (s *Sink) withdraw(ctx context.Context, entries []journal.Entry) error {
	rebuild := entries[0].Rebuild
	if rebuild == nil {
		return nil
	}
	from, forever := rebuild.From.Time(), time.Date(2200, 1, 1, 0, 0, 0, 0, time.UTC)
	for _, measurement := range []string{riskMeasurement, holdingsMeasurement, alertsMeasurement} {
		err := s.delete(ctx, deletion{from, forever, fmt.Sprintf("_measurement=%q", measurement)})
		if statusOf(err) == http.StatusNotFound { // 1.8 has no v2 delete
			err = s.execute(ctx, fmt.Sprintf("DELETE FROM %q WHERE time >= '%s'", measurement, from.Format(time.RFC3339)))
		}
		_, refused := errors.AsType[statementError](err)
		switch status := statusOf(err); {
		case err == nil:
		case refused, status == http.StatusBadRequest, status == http.StatusNotFound, status == http.StatusMethodNotAllowed,
			status == http.StatusNotImplemented:
			return sink.Rejection{Err: fmt.Errorf("bucket %q cannot delete the days from %s, so values that the rebuild "+
				"withdrew may remain; write to a new bucket to be rid of them: %w", s.bucket, rebuild.From, err)}
		default:
			return fmt.Errorf("deleting from bucket %q: %w", s.bucket, err)
		}
	}
	return nil
}

type deletion struct {
	Start     time.Time `json:"start"`
	Stop      time.Time `json:"stop"`
	Predicate string    `json:"predicate"`
}

// delete goes round the client's own call, whose error hides the status.
func (s *Sink) delete(ctx context.Context, d deletion) error {
	body, err := json.Marshal(d)
	if err != nil {
		return err
	}
	return s.post(ctx, "api/v2/delete?"+url.Values{"org": {s.org}, "bucket": {s.bucket}}.Encode(), "application/json", string(body),
		func(io.Reader) error { return nil })
}

func (s *Sink) post(ctx context.Context, path, contentType, body string, read func(io.Reader) error) error {
	service := s.client.HTTPService()
	if failure := service.DoPostRequest(ctx, service.ServerURL()+path, strings.NewReader(body),
		func(r *http.Request) { r.Header.Set("Content-Type", contentType) },
		func(r *http.Response) error {
			defer r.Body.Close()
			return read(r.Body)
		}); failure != nil {
		return failure
	}
	return nil
}

// statementError is InfluxQL's refusal, which comes with status 200.
type statementError string

func (e statementError) Error() string { return string(e) }

func (s *Sink) execute(ctx context.Context, statement string) error {
	database, _, _ := strings.Cut(s.bucket, "/")
	form := url.Values{"q": {statement}, "db": {database}}
	var reply struct {
		Results []struct{ Error statementError }
	}
	if err := s.post(ctx, "query", "application/x-www-form-urlencoded", form.Encode(),
		func(body io.Reader) error { return json.NewDecoder(body).Decode(&reply) }); err != nil {
		return err
	}
	if len(reply.Results) > 0 && reply.Results[0].Error != "" {
		return reply.Results[0].Error
	}
	return nil
}
