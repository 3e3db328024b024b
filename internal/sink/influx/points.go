package influx

import (
	"regexp"
	"time"

	"github.com/influxdata/influxdb-client-go/v2/api/write"

	"tailwatch/internal/alert"
	"tailwatch/internal/engine"
	"tailwatch/internal/journal"
	"tailwatch/internal/market"
)

const (
	riskMeasurement     = "risk"
	liveMeasurement     = "risk_live"
	holdingsMeasurement = "holdings"
	alertsMeasurement   = "alerts"
)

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

func holdingPoints(report *engine.Report) []*write.Point {
	var points []*write.Point
	for _, e := range report.Entities {
		for _, h := range e.Holdings {
			points = append(points, write.NewPointWithMeasurement(holdingsMeasurement).SetTime(noon(report.Date)).
				AddTag("portfolio", tag(e.Entity)).AddTag("symbol", tag(h.Symbol)).
				AddField("weight", h.Weight).AddField(string(engine.ES95), h.ES95).AddField(string(engine.ES99), h.ES99))
		}
	}
	return points
}

// alertPoint moves a change between closes some seconds past noon, since a date may have several of one kind.
func alertPoint(a alert.Alert, entry journal.Entry) *write.Point {
	at := noon(a.Date)
	if entry.Close == nil {
		at = at.Add(time.Duration(1+entry.Seq%3600) * time.Second)
	}
	return write.NewPointWithMeasurement(alertsMeasurement).SetTime(at).
		AddTag("entity", tag(a.Entity)).AddTag("kind", string(a.Kind)).AddTag("rule", tag(a.Rule)).
		AddTag("severity", string(a.Severity)).AddTag("state", string(a.State)).
		AddField("value", a.Value).AddField("limit", a.Limit).AddField("message", a.Message)
}

var unwritable = regexp.MustCompile(`\\([ ,=]|$)`)

// tag makes a name fit for a tag value. Line protocol cannot express a backslash at the end of one or before a
// separator, so there it becomes its full-width twin.
func tag(name string) string { return unwritable.ReplaceAllString(name, "＼$1") }
