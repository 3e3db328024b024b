package notify

import (
	"context"
	"strconv"
	"strings"
	"time"

	"tailwatch/internal/alert"
)

// An open alert is sent with this long to live, so that Alertmanager does not resolve it while the monitor is down.
const alertLifetime = 7 * 24 * time.Hour

type alertmanager struct{ url string }

type managedAlert struct {
	Labels      labels      `json:"labels"`
	Annotations annotations `json:"annotations"`
	StartsAt    time.Time   `json:"startsAt"`
	EndsAt      time.Time   `json:"endsAt"`
	Link        string      `json:"generatorURL"`
}

type labels struct {
	Name     string `json:"alertname"`
	Service  string `json:"service"`
	Entity   string `json:"entity"`
	Kind     string `json:"kind"`
	Severity string `json:"severity"`
	Label    string `json:"label,omitempty"`
}

type annotations struct {
	Summary     string `json:"summary"`
	Description string `json:"description,omitempty"`
	TradingDate string `json:"trading_date"`
	Since       string `json:"since"`
	Value       string `json:"value"`
	Limit       string `json:"limit"`
}

// Alertmanager hands labels and annotations on to chat as they are, where <!channel> would call everyone.
var defuse = strings.NewReplacer("<", "&lt;", ">", "&gt;").Replace

func (a alertmanager) send(ctx context.Context, m message) error {
	now := time.Now() // an alert dated in the past would be accepted and notify nobody
	managed := make([]managedAlert, len(m.alerts))
	for i, x := range m.alerts {
		managed[i] = managedAlert{
			Labels: labels{defuse(x.Rule), "tailwatch", defuse(x.Entity), string(x.Kind), string(x.Severity), defuse(m.label)},
			Annotations: annotations{
				defuse(x.Message), defuse(x.Advice), x.Date.String(), x.Since.String(),
				strconv.FormatFloat(x.Value, 'g', 6, 64), strconv.FormatFloat(x.Limit, 'g', 6, 64),
			},
			StartsAt: now, EndsAt: now.Add(alertLifetime), Link: m.link(x),
		}
		if x.State == alert.Resolved {
			managed[i].EndsAt = now
		}
	}
	return post(ctx, strings.TrimSuffix(strings.TrimRight(a.url, "/"), "/api/v2/alerts")+"/api/v2/alerts", managed)
}
