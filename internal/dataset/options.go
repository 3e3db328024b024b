package dataset

import (
	"fmt"
	"slices"
	"strings"

	"github.com/spf13/pflag"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/dataset/layout"
	"tailwatch/internal/market"
	"tailwatch/internal/textenc"
)

// Options says how files are read. The zero value reads them as they present themselves, on New York's calendar.
type Options struct {
	Calendar market.Calendar // dates timestamps, and gives a zone to those without one
	Universe market.Universe // what the config names; may be empty
	// PricesOptional accepts files that hold only facts, and does not look for the Universe in them.
	PricesOptional bool
	KeepFilled     bool   // keep the rows that look like filled-in holidays
	Price          string // "adjusted" (the default), "close", or the name of a column
	DateOrder      string // "dmy", "mdy" or "ymd"
	Decimal        string // "point" or "comma"
	Encoding       string
	Symbol         string // the symbol of a table that names none, in place of its file's name
	Sheet          string // the only sheet of a workbook to read
	Holds          string // what the files hold where their names do not say: "prices", "caps", "factors" and so on
}

// AddFlags binds the options that a user may need for a file.
func (o *Options) AddFlags(flags *pflag.FlagSet) {
	flags.StringVar(&o.Price, "price", o.Price, "the `column` to read: adjusted (the default, where a file has it), close, or a column's name")
	flags.BoolVar(&o.KeepFilled, "keep-filled", o.KeepFilled, "keep rows that look like holidays filled in from their neighbours")
	flags.StringVar(&o.DateOrder, "date-order", o.DateOrder, "the `order` of dates such as 01/02/03, where a file cannot settle it: dmy, mdy or ymd")
	flags.StringVar(&o.Decimal, "decimal", o.Decimal, "the decimal `mark`, where a file cannot settle it: point or comma")
	flags.StringVar(&o.Encoding, "encoding", o.Encoding, "the `name` of the text encoding, if it is detected wrongly: gbk, windows-1251, big5, ...")
	flags.StringVar(&o.Symbol, "symbol", o.Symbol, "the `symbol` of a table that names none (default: its file's name)")
	flags.StringVar(&o.Sheet, "sheet", o.Sheet, "read only the sheet with this `name` from a workbook")
	flags.StringVar(&o.Holds, "holds", o.Holds, "the `kind` of data in files whose names do not say: "+strings.Join(holdings, ", "))
}

var holdings = []string{"prices", "caps", "cds", "liabilities", "short_debt", "long_debt", "factors", "actions"}

// Check says which flag has a value that is not allowed.
func (o Options) Check() error {
	for _, flag := range []struct {
		name, value string
		valid       []string
	}{
		{"date-order", o.DateOrder, []string{"dmy", "mdy", "ymd"}},
		{"decimal", o.Decimal, []string{"point", "comma"}},
		{"holds", o.Holds, holdings},
	} {
		if flag.value != "" && !slices.Contains(flag.valid, flag.value) {
			return fmt.Errorf("--%s: %q is none of %s", flag.name, flag.value, strings.Join(flag.valid, ", "))
		}
	}
	if err := textenc.Check(o.Encoding); err != nil {
		return fmt.Errorf("--encoding: %w", err)
	}
	return nil
}

// settled checks the options and fills in their defaults.
func (o Options) settled() (Options, error) {
	if o.Calendar.Default.Zone == nil {
		o.Calendar.Default = market.NewYork().Default
	}
	if o.Holds == "" {
		o.Holds = "prices"
	}
	return o, o.Check()
}

// names returns every name that the config gives.
func (o Options) names() []string {
	names := append(o.Universe.Symbols(), o.Universe.VIX, o.Universe.Rate.Series)
	return slices.DeleteFunc(names, func(name string) bool { return name == "" })
}

func (o Options) want(field market.Field) layout.Want {
	want := layout.Want{Field: field, Price: o.Price, Known: cell.Set{}}
	for _, name := range o.names() {
		want.Known[name] = true
	}
	return want
}
