package engine

import (
	"slices"

	"tailwatch/internal/market"
	"tailwatch/internal/models/merton"
)

// Dated is a value with its date. It is unknown while the date is zero.
type Dated struct {
	Date  market.Date `json:"date"`
	Value float64     `json:"value"`
}

func (d Dated) known() bool { return d.Date != 0 }

// take keeps the fact unless something newer is known, and reports whether it did.
func (d *Dated) take(f market.Fact) bool {
	if f.Date < d.Date {
		return false
	}
	*d = Dated{f.Date, f.Value}
	return true
}

// Books holds what is known of a firm's finances.
type Books struct {
	Cap         Dated `json:"cap,omitzero"` // the last report's date, and its value moved with the price since
	Liabilities Dated `json:"liabilities,omitzero"`
	ShortDebt   Dated `json:"short_debt,omitzero"`
	LongDebt    Dated `json:"long_debt,omitzero"`
	CDS         Dated `json:"cds,omitzero"`
	CDSDay      int   `json:"cds_day,omitempty"`
	// Unreported holds the balance sheets whose reporting lag has not passed.
	Unreported []market.Fact `json:"unreported,omitempty"`
}

// publish starts using the balance sheets of the periods that ended by the date.
func (b *Books) publish(through market.Date) {
	due := func(f market.Fact) bool { return f.Date <= through }
	if !slices.ContainsFunc(b.Unreported, due) {
		return
	}
	var waiting []market.Fact
	for _, f := range b.Unreported {
		switch {
		case !due(f):
			waiting = append(waiting, f)
		case f.Field == market.ShortDebt:
			b.ShortDebt.take(f)
		case f.Field == market.LongDebt:
			b.LongDebt.take(f)
		default:
			b.Liabilities.take(f)
		}
	}
	b.Unreported = waiting
}

func (b *Books) hasDebts() bool { return b.ShortDebt.known() && b.LongDebt.known() }

// total returns the total liabilities, or zero if they are not known.
func (b *Books) total() float64 {
	if !b.Liabilities.known() && b.hasDebts() {
		return b.ShortDebt.Value + b.LongDebt.Value
	}
	return b.Liabilities.Value
}

// barrier returns the default point, or zero if it is not known.
func (b *Books) barrier(rule Barrier) float64 {
	if rule == DebtBarrier && b.hasDebts() {
		return merton.Barrier(b.ShortDebt.Value, b.LongDebt.Value)
	}
	return b.total()
}
