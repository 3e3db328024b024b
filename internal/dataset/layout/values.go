package layout

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/market"
)

var counterNames = cell.Words(`unnamed0 unnamed01 index idx no nr n id obs row t x 序号`)

// crspPrices are the columns in which CRSP writes the midpoint of bid and ask as a negative price.
var crspPrices = cell.Words(`prc dlyprc`)

func where(columns []int, is func(c int) bool) []int {
	return slices.DeleteFunc(slices.Clone(columns), func(c int) bool { return !is(c) })
}

// findValues chooses the columns to read: one field of a vendor's or a long table, or every column of a wide one.
func (f *finder) findValues() error {
	candidates := f.candidates()
	if f.Field == "" && f.Kind == None {
		return errors.New(`there is no column "kind" to say whether a row is a split, a dividend or an exit`)
	}
	chosen, err := f.fieldColumns(candidates)
	if err != nil {
		return err
	}
	f.findUnnamedSymbols(candidates)
	numeric := where(candidates, func(c int) bool { return f.columns[c].numeric() })
	if len(chosen) == 0 && len(f.Header.Cells) == 0 && f.Field == Price && !f.want.Every {
		chosen = f.closeOfBars(numeric)
	}
	switch {
	case len(chosen) == 1:
		f.Unsigned = f.Field == Price && crspPrices[Key(f.Name(chosen[0]))] &&
			slices.ContainsFunc(f.Header.Cells, func(name string) bool { return Key(name) == "permno" })
		f.add(chosen[0], f.symbolAbove(chosen[0]))
	case len(chosen) > 1:
		return f.addSideBySide(chosen)
	case f.Kind != None && f.Symbol != None && len(numeric) == 0:
		f.add(None, "") // exits alone need no values
	case f.Field == Price && !f.want.Every && f.vendorColumns(candidates):
		return fmt.Errorf("line %d: none of the columns %s is a close; if one is, name it with --price", f.Header.Line, f.list(candidates))
	case len(numeric) == 1 && (f.Symbol != None || len(f.Header.Cells) == 0 && !f.want.Every):
		f.add(numeric[0], "")
	case f.Symbol != None && !f.want.Every:
		return fmt.Errorf("line %d: cannot tell which of the columns %s holds the values; name it with --price", f.Header.Line, f.list(numeric))
	case len(f.Header.Cells) == 0 && !f.want.Every:
		return fmt.Errorf("line %d: the table has no header, so its columns cannot be told apart; "+
			"add a line that names them, or give the number of the one to read with --price", f.FirstLine)
	default:
		f.Symbol = None
		f.addWide(candidates)
		f.warnOfRanges()
	}
	if len(f.Values) == 0 {
		return fmt.Errorf("%w with a number in a column to read%s", ErrNoTable, strings.Join(append([]string{""}, f.Warnings[:min(3, len(f.Warnings))]...), "; "))
	}
	return nil
}

// candidates returns the columns that could hold values.
func (f *finder) candidates() []int {
	var columns []int
	for c := range f.Width {
		name := f.Header.Cell(c)
		switch {
		case c == f.Clock || c == f.Symbol || c == f.Kind || f.holdsDates(c):
		case (Key(name) == "" || counterNames[Key(name)]) && !f.want.Known[name] && f.rowNumbers(c) && (c < f.Date || len(f.data) > 2):
		case name == "" && len(f.Header.Cells) > 0:
			if f.columns[c].numeric() {
				f.warn("column %d has numbers but no header, and is left out", c+1)
			}
		default:
			columns = append(columns, c)
		}
	}
	return columns
}

// fieldColumns returns the columns whose header names the field that is sought. There are none in a wide table.
func (f *finder) fieldColumns(candidates []int) ([]int, error) {
	if f.want.Every {
		return nil, nil
	}
	if price := f.want.Price; f.Field == Price && price != "" && price != "close" && price != "adjusted" {
		named := where(candidates, func(c int) bool { return strings.EqualFold(f.Name(c), price) })
		if len(named) == 0 {
			return nil, fmt.Errorf("--price: there is no column %q among %s", price, f.list(candidates))
		}
		return named, nil
	}
	ofField := where(candidates, func(c int) bool { field, _ := FieldNamed(f.Header.Cell(c)); return field == f.Field })
	if f.Field != Price && f.Field != market.Factor && f.Field != "" && len(ofField) > 0 {
		return ofField, nil
	}
	order := []meaning{adjusted, closing, somePrice, someValue}
	if f.want.Price == "close" {
		order = []meaning{closing, somePrice, adjusted, someValue}
	}
	vendor := len(candidates) == 1 || f.Symbol != None || f.vendorColumns(candidates)
	texts := len(where(candidates, func(c int) bool { return f.columns[c].textual() }))
	for _, m := range order {
		found := where(candidates, func(c int) bool { return f.meanings[c] == m })
		filled := slices.ContainsFunc(found, func(c int) bool { return f.columns[c] != content{} })
		if len(found) == 0 || m == adjusted && !filled || m == someValue && f.Symbol == None && len(candidates)-texts > 1 {
			continue
		}
		if m >= closing || vendor || len(found) > 1 && f.Name(found[0]) == f.Name(found[1]) || len(where(candidates, func(c int) bool { return f.columns[c].numeric() })) == 1 {
			if f.Adjusted = m == adjusted; f.Adjusted && f.want.Price == "close" {
				f.warn("there is no unadjusted close, so %q is read", f.Name(found[0]))
			}
			return found, nil
		}
	}
	if worded := where(candidates, func(c int) bool { _, m := compound(f.Name(c)); return m == closing }); vendor && len(candidates) > 1 && len(worded) == 1 {
		return worded, nil // such as "Daily Close"
	}
	return f.factColumn(candidates), nil
}

// factColumn recognises a table that was taken for prices by its only value column, such as "liabilities".
func (f *finder) factColumn(candidates []int) []int {
	if f.Field != Price || len(candidates) != 1 || f.want.Known[f.Header.Cell(candidates[0])] {
		return nil
	}
	field, ok := FieldNamed(f.Header.Cell(candidates[0]))
	if !ok || field == Price {
		return nil
	}
	f.Field = field
	return candidates
}

// findUnnamedSymbols takes the only column of text as the symbols, if dates repeat or it leads the only other column.
func (f *finder) findUnnamedSymbols(candidates []int) {
	texts := where(candidates, func(c int) bool { return f.columns[c].textual() })
	if f.Symbol != None || f.Date == None || len(texts) != 1 || f.want.Growing {
		return
	}
	seen := map[string]string{}
	leads := len(candidates) == 2 && texts[0] == candidates[0] && !remarks[Key(f.Name(texts[0]))]
	for _, row := range f.data {
		day, name := row.Cell(f.Date), row.Cell(texts[0])
		if before, ok := seen[day]; ok && before != name || leads {
			f.Symbol = texts[0]
		}
		seen[day] = name
	}
}

// vendorColumns reports whether the columns are a vendor's open, high, low and volume, rather than symbols of which
// some happen to be called LOW or PX.
func (f *finder) vendorColumns(candidates []int) bool {
	others, prices, names := 0, 0, cell.Set{}
	for _, c := range candidates {
		if f.meanings[c] == other {
			others++
			names[Key(f.Name(c))] = true
		} else if f.meanings[c] >= somePrice {
			prices++
		}
	}
	known := others + prices
	return others > 0 && (known == len(candidates) || known >= 2 && 2*known > len(candidates)) ||
		names["open"] && names["high"] || others >= 3 && 4*others >= len(candidates)
}

func (f *finder) add(column int, symbol string) {
	if f.Symbol != None {
		symbol = ""
	}
	f.Values = append(f.Values, Value{Column: column, Date: f.dateFor(column), Symbol: Symbol(symbol)})
}

var bloombergName = regexp.MustCompile(`^\S+( \S+)? (Equity|Index|Curncy|Comdty|Govt|Corp)$`)

// symbolAbove returns the symbol that a further header row gives to the only value column, if one does.
func (f *finder) symbolAbove(column int) string {
	for _, row := range f.head {
		if row.Line == f.Header.Line {
			continue
		}
		if m := meaningOf(row.Cell(0)); m == symbol && row.Cell(1) != "" && meaningOf(row.Cell(1)) == unknown {
			if name := row.Cell(column); name != "" {
				return name
			}
			return row.Cell(1)
		}
		if name := row.Cell(column); len(row.Cells) > 2 && !cell.IsUnit(name) && !cell.Missing(name) && meaningOf(name) == unknown &&
			!remarks[Key(row.Cells[0])] && !slices.ContainsFunc(row.Cells[1:], func(text string) bool { return text != name }) {
			return name // it stands over every field
		}
		if at := slices.IndexFunc(row.Cells, bloombergName.MatchString); at >= 0 {
			return row.Cells[at]
		}
	}
	return ""
}

// addSideBySide reads several columns of the same field, whose symbols stand in another header row: above each
// column, or once at the start of each block.
func (f *finder) addSideBySide(columns []int) error {
	names := func(name func(i, column int) string) []string {
		var found []string
		seen := cell.Set{"": true}
		for i, c := range columns {
			symbol := name(i, c)
			if seen[symbol] {
				return nil
			}
			seen[symbol], found = true, append(found, symbol)
		}
		return found
	}
	symbols := names(func(_, c int) string { symbol, _ := compound(f.Header.Cell(c)); return symbol })
	if slices.ContainsFunc(symbols, cell.IsUnit) {
		symbols = nil
	}
	for _, row := range f.head {
		if row.Line == f.Header.Line || symbols != nil && meaningOf(row.Cell(0)) != symbol {
			continue
		}
		found := names(func(i, c int) string {
			for row.Cell(c) == "" && c > 0 && (i == 0 || c-1 > columns[i-1]) {
				c--
			}
			return row.Cell(c)
		})
		if found != nil {
			symbols = found
		}
	}
	if symbols == nil || f.Symbol != None {
		return fmt.Errorf("line %d: each of the columns %s could hold the values; remove all but one, or name it with --price",
			f.Header.Line, f.list(columns))
	}
	for i, c := range columns {
		f.add(c, symbols[i])
	}
	return nil
}

func (f *finder) warn(format string, args ...any) {
	f.Warnings = append(f.Warnings, fmt.Sprintf(format, args...))
}

// list names the first few columns.
func (f *finder) list(columns []int) string {
	var names []string
	for _, c := range columns[:min(len(columns), 12)] {
		names = append(names, f.Name(c))
	}
	if len(columns) > len(names) {
		names = append(names, "...")
	}
	return "(" + strings.Join(names, ", ") + ")"
}
