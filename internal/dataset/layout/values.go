package layout

import (
	"errors"
	"fmt"
	"regexp"
	"slices"
	"strings"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/dataset/table"
	"tailwatch/internal/market"
)

var counterNames = cell.Words(`unnamed0 unnamed01 index idx no nr n id obs row t x 序号`)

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
	switch numeric := slices.DeleteFunc(slices.Clone(candidates), func(c int) bool { return !f.columns[c].numeric() }); {
	case len(chosen) == 1:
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
		return fmt.Errorf("line %d: the table has no header, so its columns cannot be told apart; add a line that names them", f.FirstLine)
	default:
		f.Symbol = None
		f.addWide(candidates)
		f.warnOfRanges()
	}
	if len(f.Values) == 0 {
		return fmt.Errorf("%w: no named column holds numbers", ErrNoTable)
	}
	return nil
}

// candidates returns the columns that could hold values.
func (f *finder) candidates() []int {
	var columns []int
	for c := range f.Width {
		name := f.Header.Cell(c)
		switch {
		case c == f.Date || c == f.Clock || c == f.Symbol || c == f.Kind || f.dateFor(c) == c:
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

// findFurtherDates finds the dates of series that stand side by side, each with its own.
func (f *finder) findFurtherDates() {
	if f.Date == None || f.Symbol != None {
		return
	}
	for c := f.Date + 1; c < f.Width; c++ {
		name := Key(f.Header.Cell(c))
		dated := func(row table.Row) bool { return evidentDate(row.Cell(c)) || name != "" && isDate(row.Cell(c)) }
		_, ending, _ := strings.Cut(strings.ReplaceAll(f.Header.Cell(c), "_", " "), " ") // "JPM Date"
		sameName := name == "" || strings.TrimRight(name, "0123456789") == Key(f.Header.Cell(f.Date)) ||
			NamesDate(ending) && strings.HasSuffix(f.Header.Cell(f.Date), ending) && !NamesDate(f.Header.Cell(f.Date))
		if sameName && c != f.Clock && slices.ContainsFunc(f.data, dated) {
			f.furtherDates = append(f.furtherDates, c)
		}
	}
}

// dateFor returns the column that dates a value.
func (f *finder) dateFor(column int) int {
	if after, _ := slices.BinarySearch(f.furtherDates, column+1); after > 0 {
		return f.furtherDates[after-1]
	}
	return f.Date
}

// fieldColumns returns the columns whose header names the field that is sought. There are none in a wide table.
func (f *finder) fieldColumns(candidates []int) ([]int, error) {
	where := func(is func(c int) bool) []int {
		return slices.DeleteFunc(slices.Clone(candidates), func(c int) bool { return !is(c) })
	}
	if f.want.Every {
		return nil, nil
	}
	if price := f.want.Price; f.Field == Price && price != "" && price != "close" && price != "adjusted" {
		named := where(func(c int) bool { return strings.EqualFold(f.Header.Cell(c), price) })
		if len(named) == 0 {
			return nil, fmt.Errorf("--price: there is no column %q among %s", price, f.list(candidates))
		}
		return named, nil
	}
	ofField := where(func(c int) bool { field, _ := FieldNamed(f.Header.Cell(c)); return field == f.Field })
	if f.Field != Price && f.Field != market.Factor && f.Field != "" && len(ofField) > 0 {
		return ofField, nil
	}
	order := []meaning{adjusted, closing, somePrice, someValue}
	if f.want.Price == "close" {
		order = []meaning{closing, somePrice, adjusted, someValue}
	}
	vendor := len(candidates) == 1 || f.Symbol != None || f.vendorColumns(candidates)
	for _, m := range order {
		found := where(func(c int) bool { return f.meanings[c] == m })
		filled := slices.ContainsFunc(found, func(c int) bool { return f.columns[c] != content{} })
		if len(found) == 0 || m == adjusted && !filled || m == someValue && f.Symbol == None && len(candidates) > 1 {
			continue
		}
		if m >= closing || vendor || len(found) > 1 && f.Name(found[0]) == f.Name(found[1]) || len(where(func(c int) bool { return f.columns[c].numeric() })) == 1 {
			if f.Adjusted = m == adjusted; f.Adjusted && f.want.Price == "close" {
				f.warn("there is no unadjusted close, so %q is read", f.Name(found[0]))
			}
			return found, nil
		}
	}
	if worded := where(func(c int) bool { _, m := compound(f.Name(c)); return m == closing }); vendor && len(candidates) > 1 && len(worded) == 1 {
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

// findUnnamedSymbols takes the one column of text beside one column of numbers as the symbols, if dates repeat.
func (f *finder) findUnnamedSymbols(candidates []int) {
	texts := slices.DeleteFunc(slices.Clone(candidates), func(c int) bool { return !f.columns[c].textual() })
	if f.Symbol != None || f.Date == None || len(texts) != 1 || f.want.Growing {
		return
	}
	seen := map[string]string{}
	for _, row := range f.data {
		day, name := row.Cell(f.Date), row.Cell(texts[0])
		if before, ok := seen[day]; ok && before != name || len(candidates) == 2 && texts[0] < slices.Max(candidates) {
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

// addWide takes each column as a series. Where headers join a symbol and a field, it takes the close of each symbol.
func (f *finder) addWide(candidates []int) {
	type joined struct {
		symbol string
		meaning
	}
	parts, best := map[int]joined{}, map[string]meaning{}
	for _, c := range candidates {
		if f.want.Every || f.want.Known[f.Name(c)] {
			continue
		}
		symbol, m := compound(f.Name(c))
		if m == adjusted && f.want.Price == "close" {
			m = someValue // the last resort
		}
		if m != unknown {
			parts[c], best[symbol] = joined{symbol, m}, max(best[symbol], m)
		}
	}
	vendor := slices.ContainsFunc(candidates, func(c int) bool { return best[parts[c].symbol] >= closing })
	for _, c := range candidates {
		part, isJoined := parts[c]
		switch {
		case f.columns[c].textual() && !f.want.Growing:
			f.warn("the column %q holds text, and is left out", f.Name(c))
		case !isJoined || !vendor && part.meaning != other && part.meaning != someValue:
			f.add(c, f.Name(c))
		case !vendor && best[part.symbol] == other && (f.Field != Price || f.listing(c, part.symbol)):
			f.add(c, f.Name(c))
		case part.meaning == other && best[part.symbol] == other:
			f.warn("the column %q is not a close, and is left out", f.Name(c))
		case part.meaning != other && part.meaning == best[part.symbol]:
			f.add(c, part.symbol)
			f.Adjusted = f.Adjusted || part.meaning == adjusted
		}
	}
}

// listing reports whether a header such as "LOW US Equity" or "VOL.ST" is a ticker and its exchange, rather than a
// field and a symbol.
func (f *finder) listing(column int, suffix string) bool {
	ticker, ok := strings.CutSuffix(f.Name(column), suffix)
	return ok && ticker == strings.ToUpper(ticker) && !slices.Contains(f.Header.Cells, suffix)
}

// warnOfRanges notices a vendor's file in a language that is not known, which passes for a wide one: some column stays
// between two close neighbours, the day's high and low, and at times meets one of them.
func (f *finder) warnOfRanges() {
	const fewestRows, mostColumns, widestRange = 10, 8, 1.5
	if f.Field != Price || f.want.Every || len(f.Values) > mostColumns {
		return
	}
	number := func(row table.Row, v Value) float64 {
		value, ok := cell.Number(row.Cell(v.Column), cell.Point)
		if !ok || strings.Count(row.Cell(v.Column), ",") == 1 && !strings.Contains(row.Cell(v.Column), ".") {
			value, _ = cell.Number(row.Cell(v.Column), cell.Comma)
		}
		return value
	}
	between := func(low, middle, high Value) bool {
		rows, meetings := 0, 0
		for _, row := range f.data {
			l, m, h := number(row, low), number(row, middle), number(row, high)
			if l <= 0 || m <= 0 || h <= 0 {
				continue
			}
			if m < l || m > h || h > widestRange*l {
				return false
			}
			if rows++; m == l || m == h {
				meetings++
			}
		}
		return rows >= fewestRows && meetings > 1 && meetings < rows
	}
	for _, low := range f.Values {
		for _, high := range f.Values {
			if slices.ContainsFunc(f.Values, func(middle Value) bool { return middle != low && middle != high && between(low, middle, high) }) {
				f.warn("%q and %q look like one share's low and high, but each column is read as a symbol; if so, name the close with --price",
					f.Name(low.Column), f.Name(high.Column))
				return
			}
		}
	}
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
