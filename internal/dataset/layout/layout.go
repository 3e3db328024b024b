// Package layout works out from a table's first rows where its header, dates, symbols and values are.
package layout

import (
	"errors"
	"fmt"
	"slices"
	"strconv"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/dataset/table"
	"tailwatch/internal/market"
)

// None stands for a column that the table lacks.
const None = -1

// maxColumns is as many as a spreadsheet has.
const maxColumns = 16384

// ErrNoTable says that the rows hold no dated numbers.
var ErrNoTable = errors.New("found no row with a date and a number")

// Want says what is sought in a table.
type Want struct {
	Field market.Field // what the table should hold; "" if each row says so itself
	Price string       // "close", "adjusted" or "" for the same, or the name of a column
	Every bool         // take every numeric column whatever its name, and do without dates
	// Growing says that more rows will come than the sample's one, so that text in it may be a slip.
	Growing bool
	Known   cell.Set // names that are symbols, whatever else they might mean
}

// Value is a column of values.
type Value struct {
	Column, Date int
	Symbol       string       // empty if each row, or else the file's name, gives it
	Field        market.Field // empty unless it differs from the table's
}

// Layout is the shape of a table. Columns count from 0.
type Layout struct {
	Header                    table.Row // without cells if there is none
	FirstLine                 int       // of the data
	Date, Clock, Symbol, Kind int
	Values                    []Value
	Field                     market.Field // what the values are, unless the Kind column says
	Adjusted                  bool         // the values are adjusted closes
	Numeric                   []int        // every column of numbers, read or not
	Width                     int          // cells from this column on are stray
	Warnings                  []string
}

// Name returns the column's header, or its number counted from 1.
func (l *Layout) Name(column int) string {
	if name := l.Header.Cell(column); name != "" {
		return name
	}
	return strconv.Itoa(column + 1)
}

// FurtherHeader reports whether a row between the header and the data gives tickers, units or the like.
func (l *Layout) FurtherHeader(row table.Row) bool {
	label := row.Cell(l.Date)
	return !slices.ContainsFunc(row.Cells, cell.IsNumber) && (label == "" || meaningOf(label) != unknown)
}

// content counts what a column of the sample holds.
type content struct {
	numbers, fractions, texts int
}

func (c content) numeric() bool { return c.numbers > 0 && 2*c.numbers >= c.texts }
func (c content) textual() bool { return c.texts > 0 && !c.numeric() }

// finder holds the sample while its layout is worked out.
type finder struct {
	Layout
	want         Want
	head, data   []table.Row
	columns      []content
	meanings     []meaning
	furtherDates []int
}

// Find returns the layout of the table that starts with the given rows.
func Find(sample []table.Row, want Want) (*Layout, error) {
	f := &finder{want: want, Layout: Layout{Clock: None, Symbol: None, Kind: None, Field: want.Field}}
	if width(sample) > maxColumns {
		return nil, fmt.Errorf("the table has more than %d columns", maxColumns)
	}
	var first int
	if f.Date, first = findDates(sample, want.Every); f.Date == None {
		if first = firstNumbers(sample); !want.Every || first == None {
			return nil, noTable(sample)
		}
	}
	f.data, f.FirstLine = sample[first:], sample[first].Line
	for _, row := range sample[:first] {
		f.head = append(f.head, table.Resplit(row))
	}
	f.countContents()
	f.chooseHeader()
	f.findKeys()
	f.findFurtherDates()
	if err := f.findValues(); err != nil {
		return nil, err
	}
	return &f.Layout, nil
}

func noTable(sample []table.Row) error {
	for _, row := range sample {
		if dates := slices.DeleteFunc(slices.Clone(row.Cells), func(s string) bool { return !evidentDate(s) }); len(dates) > 2 {
			return fmt.Errorf("%w: the dates run along line %d; transpose the table, so that each row is a date", ErrNoTable, row.Line)
		}
	}
	for i, row := range sample[:max(len(sample)-1, 0)] {
		if at := slices.IndexFunc(row.Cells, NamesDate); at >= 0 && !isDate(sample[i+1].Cell(at)) {
			return fmt.Errorf("%w: on line %d, %q is not a date; write dates as YYYY-MM-DD", ErrNoTable, sample[i+1].Line, sample[i+1].Cell(at))
		}
	}
	if len(sample) == 1 {
		return fmt.Errorf("%w: there is only one row, which may be a header", ErrNoTable)
	}
	if len(sample) < table.SampleRows {
		return ErrNoTable
	}
	return fmt.Errorf("%w in the first %d rows", ErrNoTable, table.SampleRows)
}

func isDate(text string) bool {
	_, ok := cell.ParseStamp(text)
	return ok
}

// evidentDate reports whether the cell is a real day, and could be nothing else.
func evidentDate(text string) bool {
	stamp, ok := cell.ParseStamp(text)
	_, dayFirst := stamp.Date(cell.DayFirst)
	_, monthFirst := stamp.Date(cell.MonthFirst)
	return ok && stamp.Evident() && (dayFirst || monthFirst || stamp.NeedsOrder())
}

// IsData reports whether a row could be the first of a table's data.
func IsData(row table.Row) bool {
	at := slices.IndexFunc(row.Cells, isDate)
	return at != None && holdsValue(row, at)
}

// holdsValue reports whether the row has a number, or an exit, which needs none, beside its date.
func holdsValue(row table.Row, dateColumn int) bool {
	for c, text := range row.Cells {
		if c == dateColumn || cell.Missing(text) {
			continue
		}
		if cell.IsNumber(text) {
			return true
		}
		if field, _ := FieldNamed(text); field.Action() {
			return true
		}
	}
	return false
}

// findDates returns the column of dates and the first row of data. It tries a column that a header names, then the
// first that holds evident dates, then a first column of rising or falling serial numbers.
func findDates(sample []table.Row, named bool) (column, first int) {
	tried := map[int]bool{}
	for i, row := range sample {
		if IsData(row) && slices.ContainsFunc(row.Cells, evidentDate) {
			break
		}
		row = table.Resplit(row)
		for _, sure := range []meaning{date, someDate, clock} {
			for c, name := range row.Cells {
				if tried[c] || meaningOf(name) != sure {
					continue
				}
				tried[c] = true
				if first := firstDated(sample[i+1:], c, isDate); first != None {
					return c, i + 1 + first
				}
			}
		}
	}
	for c := range min(width(sample), 16) {
		if first := firstDated(sample, c, evidentDate); first != None && mostly(sample[first:], c, evidentDate) {
			return c, first
		}
	}
	if first := firstDated(sample, 0, isDate); first != None && !named && serialRun(sample[first:]) {
		return 0, first
	}
	return None, None
}

// firstDated finds the first row with a date in the column and a value, and goes back over dated rows without one.
func firstDated(rows []table.Row, column int, dated func(string) bool) int {
	first := slices.IndexFunc(rows, func(row table.Row) bool { return dated(row.Cell(column)) && holdsValue(row, column) })
	for first > 0 && dated(rows[first-1].Cell(column)) && (len(rows[first-1].Cells) > 1 || rows[first-1].Line+1 == rows[first].Line) {
		first--
	}
	return first
}

func mostly(rows []table.Row, column int, is func(string) bool) bool {
	count := 0
	for _, row := range rows {
		if is(row.Cell(column)) {
			count++
		}
	}
	return 2*count >= len(rows)
}

func serialRun(rows []table.Row) bool {
	var dates []market.Date
	for _, row := range rows {
		if stamp, ok := cell.ParseStamp(row.Cell(0)); ok && (stamp.Form == cell.Unix || stamp.Form == cell.Serial && !stamp.Given) {
			day, _ := stamp.Date(cell.YearFirst)
			dates = append(dates, day)
		}
	}
	rising := slices.IsSorted(dates)
	slices.Reverse(dates)
	return 2*len(dates) > len(rows) && (rising || slices.IsSorted(dates))
}

// firstNumbers returns the first row of a table without dates: the first with a number and at most a label beside.
// A first row of whole numbers above rows of fractions is a header of codes.
func firstNumbers(rows []table.Row) int {
	return slices.IndexFunc(rows, func(row table.Row) bool {
		numbers, texts, whole := 0, 0, true
		for _, text := range row.Cells {
			if cell.IsNumber(text) {
				numbers++
				whole = whole && cell.Digits(text)
			} else if !cell.Missing(text) {
				texts++
			}
		}
		codes := whole && row.Line == rows[0].Line && len(rows) > 1 && slices.ContainsFunc(row.Cells, func(s string) bool { return len(s) > 3 }) &&
			slices.ContainsFunc(rows[1].Cells, func(s string) bool { return !cell.Digits(s) })
		return numbers > 0 && numbers >= texts && !codes
	})
}

func width(rows []table.Row) int {
	widest := 0
	for _, row := range rows {
		widest = max(widest, len(row.Cells))
	}
	return widest
}

func (f *finder) countContents() {
	f.columns = make([]content, max(width(f.head), width(f.data)))
	for _, row := range f.data {
		if f.Date != None && !isDate(row.Cell(f.Date)) {
			continue
		}
		for c, text := range row.Cells {
			switch {
			case c == f.Date || cell.Missing(text):
			case !cell.IsNumber(text):
				f.columns[c].texts++
			case !cell.Digits(text):
				f.columns[c].fractions++
				fallthrough
			default:
				f.columns[c].numbers++
			}
		}
	}
	for c, column := range f.columns {
		if column.numeric() {
			f.Numeric = append(f.Numeric, c)
		}
	}
}

// chooseHeader picks the row that names the columns from among titles, notes, units and further headers.
func (f *finder) chooseHeader() {
	var best []int
	for _, row := range f.head {
		if f.Date == 0 && !NamesDate(row.Cell(0)) && row.Cell(0) != "" && len(row.Cells) == width(f.data)-1 && len(f.head) == 1 &&
			(len(row.Cells) > 1 || len(row.Cell(0)) < 16) {
			row.Cells = append([]string{""}, row.Cells...) // R writes no header above its row names
		}
		if score := f.headerScore(row); score != nil && slices.Compare(score, best) >= 0 {
			f.Header, best = row, score
		}
	}
	f.Width = len(f.Header.Cells)
	if f.Width == 0 {
		f.Width = len(f.columns)
	}
	f.columns = append(f.columns, content{})[:max(len(f.columns), f.Width)]
	f.meanings = make([]meaning, len(f.columns))
	for c, name := range f.Header.Cells {
		if c != f.Date && !f.want.Known[name] {
			f.meanings[c] = meaningOf(name)
		}
	}
}

// headerScore ranks a row as the header: it should name most columns, name a close or a known symbol, give each
// column its own name, and name the dates. It is nil for a row that names no column.
func (f *finder) headerScore(row table.Row) []int {
	names, named, used, closes, units := cell.Set{}, 0, 0, false, true
	for c, column := range f.columns {
		if c == f.Date || column == (content{}) {
			continue
		}
		used++
		if name := row.Cell(c); name != "" {
			named++
			names[name] = true
			closes = closes || meaningOf(name) >= somePrice
			units = units && cell.IsUnit(name)
		}
	}
	undatedData := f.Date != None && !NamesDate(row.Cell(f.Date)) && slices.ContainsFunc(row.Cells, func(text string) bool {
		return cell.IsNumber(text) && !cell.Digits(text)
	})
	if named == 0 || undatedData {
		return nil
	}
	known := slices.ContainsFunc(row.Cells, func(name string) bool { return f.want.Known[name] })
	var score []int
	for _, point := range []bool{2*named >= used, closes, known, !units, len(names) == named, NamesDate(row.Cell(f.Date))} {
		if score = append(score, 0); point {
			score[len(score)-1] = 1
		}
	}
	return append(score, named)
}

// findKeys finds the columns that say whose value a row holds, of what kind and at what time.
func (f *finder) findKeys() {
	isClock := func(text string) bool { _, ok := cell.ParseClock(text); return ok || text == "0" }
	isField := func(text string) bool { _, ok := FieldNamed(text); return ok }
	named := slices.ContainsFunc(f.meanings, func(m meaning) bool { return m >= someValue }) // so the table is not wide
	for c, m := range f.meanings {
		column := f.columns[c]
		switch {
		case c == f.Date || !slices.ContainsFunc(f.data, func(row table.Row) bool { return row.Cell(c) != "" }) && m != kind:
		case (m == clock || m == date || m == unknown && column.textual()) && f.Clock == None && mostly(f.data, c, isClock):
			f.Clock = c
		case m == kind && f.Kind == None && !f.want.Every && (f.Field == "" || f.Header.Cell(c) == "field" ||
			slices.ContainsFunc(f.data, func(row table.Row) bool { return isField(row.Cell(c)) })):
			f.Kind = c
		case m == symbol && (column.fractions == 0 || column.textual() || named),
			m == someSymbol && (column.textual() || named && column.fractions == 0 && !f.rowNumbers(c)):
			if f.Symbol == None || m > f.meanings[f.Symbol] {
				f.Symbol = c
			}
		}
	}
}

// rowNumbers reports whether the column counts up or down by one.
func (f *finder) rowNumbers(column int) bool {
	steps := 0
	for i := 1; i < len(f.data); i++ {
		before, err1 := strconv.Atoi(f.data[i-1].Cell(column))
		now, err2 := strconv.Atoi(f.data[i].Cell(column))
		if err1 == nil && err2 == nil && (now == before+1 || now == before-1) {
			steps++
		}
	}
	return f.columns[column].fractions == 0 && steps+1 >= f.columns[column].numbers
}
