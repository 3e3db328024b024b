package notify

import (
	"context"
	"crypto/sha256"
	"errors"
	"fmt"
	"slices"

	"tailwatch/internal/alert"
	"tailwatch/internal/sink"
)

const (
	pagerDutySummary = 1024 // bytes
	pagerDutyDetails = 100  // alerts listed in one event, which may be 512 KB
)

// pagerDuty opens one incident for all the alerts that fire on one trading date, and resolves it when the last of
// them does. Early warnings, which end at the close, have an incident of their own.
type pagerDuty struct{ url, routingKey string }

type pagerDutyEvent struct {
	RoutingKey string            `json:"routing_key"`
	Action     string            `json:"event_action"`
	DedupKey   string            `json:"dedup_key"`
	Payload    *pagerDutyPayload `json:"payload,omitempty"`
	Links      []pagerDutyLink   `json:"links,omitempty"`
}

type pagerDutyPayload struct {
	Summary  string         `json:"summary"`
	Source   string         `json:"source"`
	Severity alert.Severity `json:"severity"`
	Details  struct {
		Alerts []Page `json:"alerts"`
	} `json:"custom_details"`
}

type pagerDutyLink struct {
	Href string `json:"href"`
	Text string `json:"text"`
}

func (m message) incident(a alert.Alert) string {
	monitor := sha256.Sum256([]byte(m.label)) // tells apart monitors that share a routing key
	key := fmt.Sprintf("tailwatch-%x-%s", monitor[:4], a.Since)
	if a.Provisional {
		key += "-intraday"
	}
	return key
}

func (p pagerDuty) send(ctx context.Context, m message) error {
	var done []string
	var rejection error
	for _, first := range m.alerts {
		key := m.incident(first)
		if slices.Contains(done, key) {
			continue
		}
		done = append(done, key)
		open := slices.DeleteFunc(slices.Clone(m.open), func(a alert.Alert) bool { return m.incident(a) != key })
		event := pagerDutyEvent{RoutingKey: p.routingKey, Action: "resolve", DedupKey: key}
		if first.State == alert.Firing {
			event.trigger(m, open)
		} else if len(open) > 0 {
			continue
		}
		err := post(ctx, p.url, event)
		if _, final := errors.AsType[sink.Rejection](err); final {
			rejection = err
		} else if err != nil {
			return err
		}
	}
	return rejection
}

func (e *pagerDutyEvent) trigger(m message, open []alert.Alert) {
	e.Action, e.Links = "trigger", []pagerDutyLink{{m.link(open[0]), "Open the page"}}
	e.Payload = &pagerDutyPayload{
		Summary: shorten(defuse(m.title()+". "+headline(open)), pagerDutySummary), Source: "tailwatch", Severity: open[0].Severity,
	}
	e.Payload.Details.Alerts = m.pages(open[:min(len(open), pagerDutyDetails)])
}
