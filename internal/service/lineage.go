package service

import (
	"slices"
	"sort"

	"tailwatch/internal/journal"
	"tailwatch/internal/market"
)

// step points to a record that the present state comes from.
type step struct {
	Seq   uint64      `json:"seq"`
	Date  market.Date `json:"date,omitzero"` // the last closed day after it
	Close bool        `json:"close,omitempty"`
	Asked bool        `json:"asked,omitempty"` // the schedule or a person asked for a calibration
}

// lineage lists the records that no rebuild has withdrawn, in order.
type lineage struct {
	Steps []step       `json:"steps"`
	Plan  *rebuildPlan `json:"rebuild,omitempty"` // of a rebuild under way
}

type rebuildPlan struct {
	journal.Rebuild
	Kept      market.Date `json:"kept,omitzero"` // the last day that stands
	Withdrawn []step      `json:"withdrawn"`
}

func (l *lineage) note(e journal.Entry) {
	if e.Rebuild != nil {
		kept := l.before(e.Rebuild.From)
		l.Steps, l.Plan = slices.Clip(kept), &rebuildPlan{*e.Rebuild, e.LastClosed, l.Steps[len(kept):]}
	}
	if e.Rebuilt {
		l.Plan = nil
	}
	l.Steps = append(l.Steps, step{e.Seq, e.LastClosed, e.Close != nil, e.Requested && e.Close == nil && e.Setup == nil})
}

// before returns the steps that came before the first close on or after the date.
func (l *lineage) before(date market.Date) []step {
	return l.Steps[:sort.Search(len(l.Steps), func(i int) bool { return l.Steps[i].Date >= date })]
}

// closeFrom returns the first close on or after the date, which must not be after the last closed day.
func (l *lineage) closeFrom(date market.Date) step { return l.Steps[len(l.before(date))] }
