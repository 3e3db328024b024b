package dataset

import (
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"unicode"

	"tailwatch/internal/dataset/cell"
	"tailwatch/internal/dataset/layout"
	"tailwatch/internal/dataset/table"
	"tailwatch/internal/market"
)

// ConfigFile returns the monitor.yaml of the first folder among paths that has one, or "".
func ConfigFile(paths []string) string {
	for _, path := range paths {
		entries, _ := os.ReadDir(path) // a path that is no folder has no entries
		for _, entry := range entries {
			if name := strings.ToLower(entry.Name()); name == "monitor.yaml" || name == "monitor.yml" {
				return filepath.Join(path, entry.Name())
			}
		}
	}
	return ""
}

// actions is the field of a table whose rows each say what they are.
const actions market.Field = ""

var (
	extensions = cell.Words(".csv .tsv .tab .txt .dat .xlsx .xlsm .xls .json .jsonl .ndjson")
	documents  = cell.Words("readme license licence notes")
)

// stem returns a file's name without its folder and its extensions, and whether these are those of a data file.
func stem(path string) (name string, data bool) {
	name = filepath.Base(path)
	if strings.EqualFold(filepath.Ext(name), ".gz") {
		name = name[:len(name)-len(".gz")]
	}
	if extension := filepath.Ext(name); extensions[strings.ToLower(extension)] {
		return strings.TrimSuffix(name, extension), true
	}
	return name, false
}

// fieldOf returns what a file or sheet holds by its name. A word of the name will do ("bank_liabilities_2024") unless
// it could be part of a vendor's name for a price file ("CAP Historical Data", "JPM_split_adjusted").
func fieldOf(name string) (field market.Field, named bool) {
	if key := layout.Key(name); key == "actions" || key == "corporateactions" {
		return actions, true
	}
	if field, ok := layout.FieldNamed(name); ok && !slices.Contains([]string{"CAP", "SPLIT", "EXIT"}, name) {
		return field, true
	}
	words := strings.FieldsFunc(name, func(r rune) bool { return !unicode.IsLetter(r) })
	if slices.ContainsFunc(words, func(word string) bool { return strings.HasPrefix(strings.ToLower(word), "price") }) {
		return layout.Price, false // such as "large_caps_prices"
	}
	for i, word := range words {
		if i > 0 {
			if field, ok := layout.FieldNamed(words[i-1] + word); ok && !field.Action() {
				return field, true
			}
		}
		if word == "actions" {
			return actions, true
		}
		if field, ok := layout.FieldNamed(word); ok && field != layout.Price && !field.Action() &&
			!strings.EqualFold(word, "cap") && !strings.EqualFold(word, "factor") {
			return field, true
		}
	}
	return layout.Price, false
}

func (l *loader) readPath(path string) error {
	info, err := os.Stat(path)
	if errors.Is(err, os.ErrNotExist) {
		return fmt.Errorf("%s: there is no such file or folder", path)
	} else if err != nil {
		return err
	}
	field, _ := fieldOf(l.Holds)
	if info.IsDir() {
		return l.readFolder(path, field, true)
	}
	return l.readFile(path, field)
}

// readFolder reads the files of a dataset. Without a prices file, every file with no known name is one of prices.
// A folder within it that is named like one of the files, such as prices/, holds a file for each symbol.
func (l *loader) readFolder(folder string, field market.Field, top bool) error {
	entries, err := os.ReadDir(folder)
	if err != nil {
		return err
	}
	entries = slices.DeleteFunc(entries, func(entry os.DirEntry) bool {
		name, data := stem(entry.Name())
		_, named := fieldOf(name)
		hidden := strings.HasPrefix(name, ".") || strings.HasPrefix(name, "~$")
		return hidden || documents[strings.ToLower(name)] || !data && (!top || !named || !entry.IsDir())
	})
	if len(entries) == 0 {
		return fmt.Errorf("%s: the folder has no data files; a dataset needs prices.csv, or a price file for each symbol", folder)
	}
	hasPrices := top && slices.ContainsFunc(entries, func(entry os.DirEntry) bool {
		name, _ := stem(entry.Name())
		return strings.EqualFold(name, "prices")
	})
	rank := func(entry os.DirEntry) int { // prices come first: their spelling of a symbol is the one to keep
		name, _ := stem(entry.Name())
		if own, _ := fieldOf(name); own == layout.Price {
			return 0
		}
		return 1
	}
	slices.SortStableFunc(entries, func(a, b os.DirEntry) int { return rank(a) - rank(b) })
	for _, entry := range entries {
		path := filepath.Join(folder, entry.Name())
		name, _ := stem(path)
		switch own, named := fieldOf(name); {
		case hasPrices && !named:
			l.warnings.add(leftOut, "%s is not one of a dataset's files, and is left out", path)
		case entry.IsDir() && top:
			err = l.readFolder(path, own, false)
		case !entry.IsDir():
			err = l.readFile(path, field)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (l *loader) readFile(path string, field market.Field) error {
	name, _ := stem(path)
	if own, named := fieldOf(name); named && (own != layout.Price || field == layout.Price) {
		field = own
	}
	return table.Read(path, l.Encoding, func(tables []*table.Table) error {
		if tables[0].Format == table.Workbook {
			return l.readWorkbook(tables, field, name)
		}
		return l.readTable(tables[0], field, name)
	})
}

// symbolOf returns the symbol of a file that names none inside: the one name from the config that is a word of the
// file's name ("JPM Historical Data"), or else all of that name.
func (l *loader) symbolOf(file string) string {
	var found []string
	for word := range strings.FieldsFuncSeq(file, func(r rune) bool { return strings.ContainsRune("_- ()^", r) }) {
		if name, ok := l.spellings[strings.ToLower(word)]; ok && l.configured[name] || strings.EqualFold(word, defaultVIX) {
			found = append(found, word)
		}
	}
	if _, whole := l.spellings[strings.ToLower(file)]; whole || len(found) != 1 {
		return file
	}
	return found[0]
}
