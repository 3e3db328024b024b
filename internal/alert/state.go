package alert

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"tailwatch/internal/market"
)

// lapseAfter is how many closes an alert stays open while its measure has no value, as when a firm has failed.
const lapseAfter = 20

// Reading is one value that rules may test.
type Reading struct {
	Entity     string
	EntityKind string
	Measure    string
	Label      string // the measure in plain words
	Kind       Kind
	Value      float64
	// Provisional marks a reading from a day in progress. Its alert stays open until the close, and ends there.
	Provisional bool
}

// Phase says whether an alert is open.
type Phase string

// The phases of an alert.
const (
	Firing   Phase = "firing"
	Resolved Phase = "resolved"
)

// Alert is the condition of one rule for one entity on a date.
type Alert struct {
	Date     market.Date `json:"date"`
	Entity   string      `json:"entity"`
	Rule     string      `json:"rule"`
	Kind     Kind        `json:"kind"`
	State    Phase       `json:"state"`
	Severity Severity    `json:"severity"`
	Measure  string      `json:"measure"`
	Value    float64     `json:"value"`
	Limit    float64     `json:"limit"`
	Since    market.Date `json:"since"` // when it fired
	Message  string      `json:"message"`
	Advice   string      `json:"advice,omitempty"`
	// Provisional marks an early warning, which is no part of the daily results.
	Provisional bool `json:"provisional,omitempty"`
}

// Key identifies one episode, from firing to resolved. A repeated notification has the same key and state.
func (a Alert) Key() string { return fmt.Sprintf("%s/%s/%s", a.Rule, a.Entity, a.Since) }

// Watch follows a rule that is in breach for an entity, or firing.
type Watch struct {
	Alert
	Streak int  `json:"streak,omitempty"` // closes in a row in breach before it fires, in the clear afterwards
	Unseen int  `json:"unseen,omitempty"` // closes in a row without a value
	Paged  bool `json:"paged,omitempty"`  // on-call staff have been told
}

// State is all that the machine remembers, by entity and rule.
type State []Watch

// Open returns the alerts that are firing.
func (s State) Open() []Alert { return s.alerts(func(w Watch) bool { return w.State == Firing }) }

// Paged returns the open alerts that on-call staff know of.
func (s State) Paged() []Alert { return s.alerts(func(w Watch) bool { return w.Paged }) }

func (s State) alerts(keep func(Watch) bool) []Alert {
	alerts := []Alert{}
	for _, w := range s {
		if keep(w) {
			alerts = append(alerts, w.Alert)
		}
	}
	return alerts
}

// Outcome is the result of one evaluation.
type Outcome struct {
	State   State   `json:"state,omitempty"`
	Changes []Alert `json:"changes,omitempty"` // what fired or resolved
	Pages   []Alert `json:"pages,omitempty"`   // what to tell on-call staff
}

// Round is the input of one evaluation.
type Round struct {
	Date     market.Date
	Readings []Reading
	// Page says that people are to be told. An alert that opened in silence and is still open is told then, once.
	// The end of an alert is told exactly when its start was.
	Page bool
	// Interim marks a round between closes: alerts without a reading in it are left as they are.
	Interim bool
}

type watchKey struct{ entity, rule string }

// Evaluate applies the rules to a round of readings. It does not change s.
func (s State) Evaluate(rules Rules, round Round) Outcome {
	watches := make(map[watchKey]Watch, len(s))
	for _, w := range s {
		if !round.Interim {
			w.Unseen++
		}
		watches[watchKey{w.Entity, w.Rule}] = w
	}
	for name, rule := range rules {
		for _, reading := range round.Readings {
			if rule.Off || reading.Measure != rule.Measure || !rule.covers(reading) {
				continue
			}
			key := watchKey{reading.Entity, name}
			w, watched := watches[key]
			if watched || rule.excess(reading.Value) >= 0 {
				watches[key] = w.observe(name, rule, reading, round.Date)
			}
		}
	}
	var out Outcome
	for _, w := range watches {
		out.settle(w.lapse(rules, round.Date), s, round)
	}
	slices.SortFunc(out.State, func(a, b Watch) int { return compare(a.Alert, b.Alert) })
	slices.SortFunc(out.Changes, compare)
	slices.SortFunc(out.Pages, compare)
	return out
}

// settle files a watch under what happened to it since before.
func (o *Outcome) settle(w Watch, before State, round Round) {
	at, found := slices.BinarySearchFunc(before, w.Alert, func(b Watch, a Alert) int { return compare(b.Alert, a) })
	if w.State != "" && (!found || before[at].State != w.State) {
		o.Changes = append(o.Changes, w.Alert)
	}
	current := w.Unseen == 0 && w.Streak == 0 // in breach now, not merely waiting to resolve
	if w.State == Resolved && w.Paged || w.State == Firing && !w.Paged && round.Page && current {
		o.Pages, w.Paged = append(o.Pages, w.Alert), true
	}
	if w.State == Firing || w.State == "" && w.Streak > 0 {
		o.State = append(o.State, w)
	}
}

func compare(a, b Alert) int {
	return cmp.Or(cmp.Compare(a.Entity, b.Entity), cmp.Compare(a.Rule, b.Rule))
}

func (w Watch) observe(name string, rule Rule, reading Reading, date market.Date) Watch {
	w.Unseen = 0
	w.Alert = Alert{
		Date: date, Entity: reading.Entity, Rule: name, Kind: reading.Kind, State: w.State, Since: w.Since,
		Severity: cmp.Or(rule.Severity, Warning), Measure: rule.Measure, Value: reading.Value, Limit: rule.Limit(),
		Advice: rule.Advice, Provisional: reading.Provisional,
	}
	excess := rule.excess(reading.Value)
	toward, needed := excess >= 0, rule.FireAfter
	if w.State == Firing {
		toward, needed = !w.Provisional && excess < -rule.Hysteresis*math.Abs(w.Limit), rule.ClearAfter
	}
	w.Streak++
	switch {
	case !toward:
		w.Streak = 0
	case w.Streak < needed:
	case w.State == Firing:
		w.State, w.Advice = Resolved, ""
	default:
		w.State, w.Since, w.Streak = Firing, date, 0
	}
	relation := "against a limit of " + figure(w.Limit)
	if w.State == Resolved {
		relation = "back within the limit of " + figure(w.Limit)
	} else if excess < 0 {
		relation = fmt.Sprintf("easing after it passed the limit of %s on %s", figure(w.Limit), w.Since)
	}
	w.Message = fmt.Sprintf("%s: %s is %s on %s, %s", w.Entity, reading.Label, figure(w.Value), date, relation)
	return w
}

// figure gives four digits, or all before the point.
func figure(value float64) string {
	if size := math.Abs(value); size >= 1000 && size < 1e15 {
		return fmt.Sprintf("%.0f", value)
	}
	return fmt.Sprintf("%.4g", value)
}

// lapse ends a watch whose rule is gone, whose day is over or whose measure has long had no value. The message says
// which, since none is a recovery.
func (w Watch) lapse(rules Rules, date market.Date) Watch {
	var reason string
	if rule, ok := rules[w.Rule]; !ok || rule.Off {
		reason = "its rule was removed"
	} else if w.Provisional && w.Unseen > 0 {
		reason = "the day has closed and its results are final"
	} else if w.Unseen >= lapseAfter {
		reason = fmt.Sprintf("%s has had no value for %d closes", w.Measure, lapseAfter)
	} else {
		return w
	}
	w.Streak = 0
	if w.State == Firing {
		w.State, w.Date, w.Advice = Resolved, date, ""
		w.Message = fmt.Sprintf("%s: no longer watched from %s, because %s", w.Entity, date, reason)
	}
	return w
}

// Reconcile squares a recomputed state with the alerts that people were told of before. One that is still open
// stays theirs, under its old key. Of one that is not, they are told the end. It does not change s.
func (s State) Reconcile(paged []Alert, date market.Date) Outcome {
	out := Outcome{State: slices.Clone(s)}
	for i := range out.State {
		out.State[i].Paged = false
	}
	for _, told := range paged {
		at := slices.IndexFunc(s, func(w Watch) bool { return w.State == Firing && compare(w.Alert, told) == 0 })
		if at >= 0 {
			out.State[at].Paged, out.State[at].Since = true, told.Since
			continue
		}
		told.State, told.Date, told.Advice = Resolved, date, ""
		told.Message = fmt.Sprintf("%s: withdrawn, since the days through %s were computed again", told.Entity, date)
		out.Pages = append(out.Pages, told)
	}
	return out
}
