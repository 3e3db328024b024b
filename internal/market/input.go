package market

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"
	"strings"
	"time"
	"unicode"
	"unicode/utf8"
)

// Tick is one price. It has either a Time (a trade or quote) or a Date (that day's official close).
type Tick struct {
	Symbol string    `json:"symbol"`
	Date   Date      `json:"date,omitzero"`
	Time   time.Time `json:"time,omitzero"`
	Price  float64   `json:"price"`
}

// Field says what a Fact is about.
type Field string

// The fields of a fact. Money is in one currency unit for all of them.
const (
	Cap         Field = "cap"         // market capitalisation
	Liabilities Field = "liabilities" // total liabilities, dated by period end
	ShortDebt   Field = "short_debt"  // dated by period end
	LongDebt    Field = "long_debt"   // dated by period end
	CDS         Field = "cds"         // spread in basis points
	Split       Field = "split"       // new shares for each old, dated the first day at the new price
	Dividend    Field = "dividend"    // cash for each share, dated the first day without it
	Exit        Field = "exit"        // the firm leaves for good after this date; the value is not used
	Factor      Field = "factor"      // the VIX, a rate or another covariate; its name is apart from the firms'
)

var fields = []Field{Cap, Liabilities, ShortDebt, LongDebt, CDS, Split, Dividend, Exit, Factor}

// BalanceSheet reports whether the field is dated by period end and subject to the reporting lag.
func (f Field) BalanceSheet() bool { return f == Liabilities || f == ShortDebt || f == LongDebt }

// Action reports whether the field is a corporate action.
func (f Field) Action() bool { return f == Split || f == Dividend || f == Exit }

// Fact is a dated input other than a price.
type Fact struct {
	Symbol string  `json:"symbol"`
	Date   Date    `json:"date"`
	Field  Field   `json:"field"`
	Value  float64 `json:"value"`
}

// Batch is a run of input for one trading date, as a file or a simulation gives it.
type Batch struct {
	Date  Date
	Facts []Fact // dated on or before Date, and after the previous trading date
	Ticks []Tick
	// Complete says that no more input follows for Date, so the day can close.
	Complete bool
}

// Quote is a symbol's closing price.
type Quote struct {
	Symbol string    `json:"symbol"`
	Price  float64   `json:"price"`
	Time   time.Time `json:"time,omitzero"` // of the tick that gave it; zero for an official close
}

// Day is a closed trading day: its closing prices by symbol, and the facts that became known since the last one,
// by date, field and symbol.
type Day struct {
	Date   Date    `json:"date"`
	Closes []Quote `json:"closes"`
	Facts  []Fact  `json:"facts,omitempty"`
}

// beats reports whether the tick replaces a day's close so far, which has the given time, or none if it is official.
func (t Tick) beats(close time.Time) bool {
	return t.Date != 0 || !close.IsZero() && !t.Time.Before(close)
}

// ChangedBy reports whether the day's closes would be others, had a tick of that day come in time.
func (d Day) ChangedBy(t Tick) bool {
	at, found := slices.BinarySearchFunc(d.Closes, t.Symbol, func(q Quote, symbol string) int { return strings.Compare(q.Symbol, symbol) })
	return !found || t.beats(d.Closes[at].Time) && t.Price != d.Closes[at].Price
}

// Fact looks one of the day's facts up.
func (d Day) Fact(symbol string, date Date, field Field) (Fact, bool) {
	at, found := slices.BinarySearchFunc(d.Facts, Fact{Symbol: symbol, Date: date, Field: field}, compareFacts)
	if !found {
		return Fact{}, false
	}
	return d.Facts[at], true
}

// compareFacts puts a day's facts in the order in which they apply: a split before a dividend of the same date.
func compareFacts(x, y Fact) int {
	return cmp.Or(cmp.Compare(x.Date, y.Date),
		cmp.Compare(slices.Index(fields, x.Field), slices.Index(fields, y.Field)), cmp.Compare(x.Symbol, y.Symbol))
}

// The range of prices and of facts' values. Within it, no sum or product in the models overflows.
const (
	MinPrice, MaxPrice = 1e-12, 1e15
	MaxValue           = 1e30
)

// MaxSymbolBytes bounds the length of a symbol or of a group's name.
const MaxSymbolBytes = 128

// CheckName says why name cannot be a symbol or the name of a group. Any printable text will do.
func CheckName(name string) error {
	switch {
	case strings.TrimSpace(name) == "":
		return errors.New("the name is empty")
	case len(name) > MaxSymbolBytes:
		return fmt.Errorf("the name is longer than %d bytes", MaxSymbolBytes)
	case !utf8.ValidString(name) || strings.ContainsFunc(name, unicode.IsControl):
		return fmt.Errorf("the name %q holds control characters or is not UTF-8", name)
	}
	return nil
}

// Check says what is wrong with the tick, taken alone.
func (t Tick) Check() error {
	if err := CheckName(t.Symbol); err != nil {
		return fmt.Errorf("symbol: %w", err)
	}
	if (t.Date == 0) == t.Time.IsZero() {
		return fmt.Errorf(`%s: a tick needs either "date" (an official close) or "time"`, t.Symbol)
	}
	if !(t.Price > 0) {
		return fmt.Errorf("%s: the price must be above zero, not %g", t.Symbol, t.Price)
	}
	if t.Price < MinPrice || t.Price > MaxPrice {
		return fmt.Errorf("%s: the price %g is outside the range from %g to %g", t.Symbol, t.Price, MinPrice, MaxPrice)
	}
	return nil
}

// Check says what is wrong with the fact, taken alone.
func (f Fact) Check() error {
	if err := CheckName(f.Symbol); err != nil {
		return fmt.Errorf("symbol: %w", err)
	}
	switch {
	case !slices.Contains(fields, f.Field):
		return fmt.Errorf("%s: the field %q is none of %v", f.Symbol, f.Field, fields)
	case f.Date == 0:
		return fmt.Errorf(`%s: a fact needs a "date"`, f.Symbol)
	case !(math.Abs(f.Value) <= MaxValue):
		return fmt.Errorf("%s: %s must be a number of at most %g in size, not %g", f.Symbol, f.Field, MaxValue, f.Value)
	}
	switch f.Field {
	case Factor, Exit:
	case ShortDebt, LongDebt, Dividend:
		if f.Value < 0 {
			return fmt.Errorf("%s: %s cannot be negative (%g)", f.Symbol, f.Field, f.Value)
		}
	default:
		if f.Value <= 0 {
			return fmt.Errorf("%s: %s must be above zero, not %g", f.Symbol, f.Field, f.Value)
		}
	}
	return nil
}
