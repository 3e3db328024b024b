// Package notify tells on-call staff of alerts, through a webhook, Alertmanager, Slack or PagerDuty.
package notify

import (
	"cmp"
	"context"
	"errors"
	"net/url"
	"slices"
	"strings"

	"tailwatch/internal/alert"
	"tailwatch/internal/journal"
)

// Options names the channels. One without an address or key is off.
type Options struct {
	Webhook      string `yaml:"webhook" secret:"all"`
	Alertmanager string `yaml:"alertmanager" secret:"userinfo"`
	Slack        string `yaml:"slack" secret:"all"`     // the URL of an incoming webhook
	PagerDuty    string `yaml:"pagerduty" secret:"all"` // the routing key of an Events API v2 integration
	PagerDutyURL string `yaml:"pagerduty_url"`
	// Link is the address at which people reach the page. By default it is the one that the monitor listens on.
	Link        string  `yaml:"link"`
	MinSeverity Routing `yaml:"min_severity"`
}

// Routing gives the least severity that each channel is told of.
type Routing struct {
	Webhook      alert.Severity `yaml:"webhook"`
	Alertmanager alert.Severity `yaml:"alertmanager"`
	Slack        alert.Severity `yaml:"slack"`
	PagerDuty    alert.Severity `yaml:"pagerduty"`
}

// Check says whether every severity is a known one.
func (r Routing) Check() error {
	return errors.Join(r.Webhook.Check(), r.Alertmanager.Check(), r.Slack.Check(), r.PagerDuty.Check())
}

// DefaultOptions has no channel. PagerDuty wakes people, so it gets only what is critical.
func DefaultOptions() Options {
	return Options{
		PagerDutyURL: "https://events.pagerduty.com/v2/enqueue",
		MinSeverity:  Routing{alert.Warning, alert.Warning, alert.Warning, alert.Critical},
	}
}

// Channel is a sink.Writer that sends the pages of journal entries to one destination.
type Channel struct {
	Name   string
	sender sender
	least  alert.Severity
	page   string
}

type sender interface {
	send(ctx context.Context, m message) error
}

// message is what one close has to tell one channel.
type message struct {
	label  string
	page   string
	alerts []alert.Alert // that fired or resolved, the most urgent first
	open   []alert.Alert // all that are still open and that the channel knows of
}

// Channels returns the channels that the options turn on. Page is the address that the monitor listens on.
func Channels(o Options, page string) []Channel {
	var channels []Channel
	add := func(name, setting string, s sender, least alert.Severity) {
		if setting != "" {
			channels = append(channels, Channel{name, s, least, strings.TrimRight(cmp.Or(o.Link, page), "/")})
		}
	}
	add("webhook", o.Webhook, webhook{o.Webhook}, o.MinSeverity.Webhook)
	add("alertmanager", o.Alertmanager, alertmanager{o.Alertmanager}, o.MinSeverity.Alertmanager)
	add("slack", o.Slack, &slack{url: o.Slack}, o.MinSeverity.Slack)
	add("pagerduty", o.PagerDuty, pagerDuty{o.PagerDutyURL, o.PagerDuty}, o.MinSeverity.PagerDuty)
	return channels
}

// Takes reports whether alerts of the severity are routed to the channel.
func (c Channel) Takes(s alert.Severity) bool { return c.least == alert.Warning || s == alert.Critical }

// Write implements sink.Writer.
func (c Channel) Write(ctx context.Context, entries []journal.Entry) error {
	for _, entry := range entries {
		if err := c.tell(ctx, entry, entry.Alerts.Pages); err != nil {
			return err
		}
	}
	return nil
}

// Refresh tells Alertmanager again of the alerts that were open after the entry. It forgets them when it restarts,
// and does not notify twice. Other channels need no reminder.
func (c Channel) Refresh(ctx context.Context, last journal.Entry) error {
	if _, forgetful := c.sender.(alertmanager); !forgetful {
		return nil
	}
	return c.tell(ctx, last, last.Alerts.State.Paged())
}

func (c Channel) tell(ctx context.Context, entry journal.Entry, alerts []alert.Alert) error {
	m := message{entry.Label, c.page, c.routed(alerts), c.routed(entry.Alerts.State.Paged())}
	if len(m.alerts) == 0 {
		return nil
	}
	return c.sender.send(ctx, m)
}

func (c Channel) routed(alerts []alert.Alert) []alert.Alert {
	kept := slices.DeleteFunc(slices.Clone(alerts), func(a alert.Alert) bool { return !c.Takes(a.Severity) })
	// As text, firing sorts before resolved and critical before warning.
	slices.SortStableFunc(kept, func(a, b alert.Alert) int {
		return cmp.Or(cmp.Compare(a.State, b.State), cmp.Compare(a.Severity, b.Severity))
	})
	return kept
}

// link returns the view of the page that shows the alert best.
func (m message) link(a alert.Alert) string {
	if a.Kind == alert.Data {
		return m.page + "/#/alerts"
	}
	return m.page + "/#/entity/" + url.PathEscape(a.Entity)
}

func (m message) title() string { return strings.TrimSuffix("Tailwatch: "+m.label, ": ") }
