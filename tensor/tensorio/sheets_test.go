package tensorio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A sheet is a made-up table whose meaning is known.
type sheet struct {
	kind   string
	header []string // nil if there is none
	rows   [][]string
	shape  []int
	cells  []sheetCell
}

// A sheetCell has a key for each mode: a label or, where the file's order is kept, an index.
type sheetCell struct {
	keys  []sheetKey
	value float64
}

type sheetKey struct {
	label string // empty if the file gives none
	index int    // negative if the labels are sorted
}

func sortedKeys(labels []string) []sheetKey {
	return load.Map(labels, func(text string) sheetKey { return sheetKey{text, -1} })
}

// isIn reports whether f has the sheet's cells under their labels, and zeros elsewhere.
func (s *sheet) isIn(f *File) bool {
	if !slices.Equal(f.Tensor.Shape(), s.shape) {
		return false
	}
	want := must(tensor.NewDense(s.shape, nil))
	for _, cell := range s.cells {
		index := make([]int, len(s.shape))
		for mode, key := range cell.keys {
			index[mode] = key.index
			if key.label == "" {
				continue
			}
			if f.Labels == nil {
				return false
			}
			index[mode] = slices.IndexFunc(f.Labels[mode], func(text string) bool { return strings.Replace(text, ",", ".", 1) == key.label })
			if index[mode] < 0 || key.index >= 0 && index[mode] != key.index {
				return false
			}
		}
		want.Set(cell.value, index...)
	}
	return slices.EqualFunc(cells(f.Tensor), want.Data(), func(a, b float64) bool { return a == b || math.IsNaN(a) && math.IsNaN(b) })
}

// A writer makes up sheets, and saves them as people and programs do.
type writer struct{ *rand.Rand }

func oneOf[T any](w writer, choices ...T) T { return choices[w.IntN(len(choices))] }

func spelled(count int, spell func(i int) string) (all []string) {
	for i := range count {
		all = append(all, spell(i))
	}
	return all
}

func (w writer) words(count int) []string {
	if stem := oneOf(w, "", "", "s", "day "); stem != "" {
		return spelled(count, func(i int) string { return fmt.Sprint(stem, i+1) })
	}
	return spelled(count, func(i int) string {
		return oneOf(w, "ash", "elm", "oak", "fir") + string(rune('a'+i%26)) + strings.Repeat("x", i/26)
	})
}

// axis returns indices, years, wavelengths, times, doses or identifiers.
func (w writer) axis(count int) []string {
	first, step := oneOf(w, 0.0, 1, 1, 1995, 250, 12.5), oneOf(w, 1.0, 1, 1, 5, 0.5)
	uneven := w.IntN(4) == 0
	return spelled(count, func(int) string {
		label := strconv.FormatFloat(first, 'f', -1, 64)
		if first += step; uneven {
			first += step * float64(w.IntN(6))
		}
		return label
	})
}

func (w writer) labels(count int) []string { return oneOf(w, w.words, w.axis)(count) }

// values returns a source of measurements or of counts, which it adds to s.
func (w writer) values(s *sheet) func(keys []sheetKey) string {
	digits, scale, gaps := oneOf(w, 0, 0, 1, 4), oneOf(w, 3.0, 40, 2000), w.IntN(5) == 0
	s.kind += map[bool]string{true: ", counts", false: ", measured"}[digits == 0]
	return func(keys []sheetKey) string {
		if gaps && w.IntN(12) == 0 {
			s.cells = append(s.cells, sheetCell{keys, nan})
			return "NA"
		}
		cell := strconv.FormatFloat(scale*w.ExpFloat64(), 'f', digits, 64)
		s.cells = append(s.cells, sheetCell{keys, must(strconv.ParseFloat(cell, 64))})
		return cell
	}
}

// keys makes a row for a share of the cells of some modes, and for each label.
func (w writer) keys(s *sheet, modes int, share float64, labels func(int) []string) {
	s.rows = [][]string{nil}
	for range modes {
		var longer [][]string
		all := labels(oneOf(w, 2, 3, 4, 6, 11))
		for _, row := range s.rows {
			for _, label := range all {
				longer = append(longer, append(slices.Clone(row), label))
			}
		}
		s.rows, s.shape = longer, append(s.shape, len(all))
	}
	seen := map[string]bool{}
	s.rows = slices.DeleteFunc(s.rows, func(row []string) bool {
		before := len(seen)
		for mode, label := range row {
			seen[fmt.Sprint(mode, ":", label)] = true
		}
		return len(seen) == before && w.Float64() > share
	})
	if w.IntN(3) == 0 {
		w.Shuffle(len(s.rows), func(i, j int) { s.rows[i], s.rows[j] = s.rows[j], s.rows[i] })
	}
	s.header = []string{"subject", "site", "time", "dose"}[:modes:modes]
}

func (w writer) long() *sheet {
	s, modes, share := &sheet{kind: "long"}, oneOf(w, 2, 3, 3, 4), oneOf(w, 1, 1, 0.8, 0.2)
	w.keys(s, modes, share, w.labels)
	value, place := w.values(s), oneOf(w, modes, modes, modes, modes, 0, 1)
	s.header = slices.Insert(s.header, place, oneOf(w, "value", "count", "n", "yield", "signal"))
	for i, row := range s.rows {
		s.rows[i] = slices.Insert(row, place, value(sortedKeys(row)))
	}
	// With no header and no words, it would be coordinates or a matrix.
	if w.IntN(6) == 0 && strings.ContainsAny(strings.Join(s.rows[0], ""), "adeos") {
		s.kind, s.header = s.kind+", no header", nil
	}
	return s
}

func (w writer) coordinates() *sheet {
	s, first := &sheet{kind: "coordinates"}, w.IntN(2)
	w.keys(s, oneOf(w, 2, 3, 3, 4), oneOf(w, 1, 0.5, 0.1), func(count int) []string {
		return spelled(count, func(i int) string { return strconv.Itoa(first + i) })
	})
	value := w.values(s)
	for i, row := range s.rows {
		s.rows[i] = append(row, value(load.Map(row, func(text string) sheetKey { return sheetKey{index: must(strconv.Atoi(text)) - first} })))
	}
	s.header = nil
	return s
}

// spread adds columns of values, with headings that form a series or do not, unless there is no header.
func (w writer) spread(s *sheet, hasHeader bool, keysOf func(row int) []sheetKey) {
	columns, value := oneOf(w, 2, 3, 5, 12, 40), w.values(s)
	headings := w.labels(columns)
	s.header, s.shape = append(s.header, headings...), append(s.shape, columns)
	if !hasHeader {
		s.kind, s.header, headings = s.kind+", no header", nil, make([]string, columns)
	}
	for i, row := range s.rows {
		s.rows[i] = append(row, spelled(columns, func(j int) string { return value(append(keysOf(i), sheetKey{headings[j], j})) })...)
	}
}

func (w writer) wide() *sheet {
	s := &sheet{kind: "wide"}
	w.keys(s, oneOf(w, 2, 2, 3), oneOf(w, 1, 1, 0.8), w.labels)
	w.spread(s, true, func(row int) []sheetKey { return sortedKeys(s.rows[row]) })
	return s
}

func (w writer) matrix() *sheet {
	count := oneOf(w, 3, 6, 15, 60)
	s := &sheet{kind: "matrix", rows: make([][]string, count), shape: []int{count}}
	if w.IntN(3) > 0 {
		for i, label := range w.labels(count) {
			s.rows[i] = []string{label}
		}
		s.kind, s.header = s.kind+" with side", []string{oneOf(w, "", "", "em", "sample", "0", "NaN")}
	}
	w.spread(s, w.IntN(4) > 0, func(row int) []sheetKey { return []sheetKey{{strings.Join(s.rows[row], ""), row}} })
	return s
}

// save returns the text of a sheet, with any row numbers, title and delimiter.
func (w writer) save(s *sheet) string {
	rows, delimiter := s.rows, oneOf(w, ",", ",", ",", "\t", ";", " ")
	if s.header != nil {
		if rows = slices.Concat([][]string{s.header}, rows); !strings.Contains(s.kind, "side") && w.IntN(4) == 0 {
			first := w.IntN(2) // pandas counts from 0, and R from 1
			for i, row := range rows {
				rows[i] = slices.Concat([]string{strconv.Itoa(first + i - 1)}, row)
			}
			rows[0][0], s.kind = "", s.kind+", numbered"
		}
	}
	var text strings.Builder
	if w.IntN(8) == 0 {
		text.WriteString(oneOf(w, "Results\n", "Scan of 12 May, second run\n", "# exported 2024\n"))
	}
	for i, row := range rows {
		fields := spelled(len(row), func(c int) string {
			switch {
			case delimiter == ";":
				return strings.Replace(row[c], ".", ",", 1)
			case delimiter == " " && (strings.Contains(row[c], " ") || row[0] == "" || s.header != nil && rows[0][0] == "" && c == 0):
				return strconv.Quote(row[c])
			}
			return row[c]
		})
		if i == 0 && delimiter == " " && row[0] == "" { // as R's write.table has it
			fields = fields[1:]
		}
		text.WriteString(strings.Join(fields, delimiter) + "\n")
	}
	return text.String()
}

func (w writer) sheet() *sheet {
	return oneOf(w, w.long, w.long, w.wide, w.matrix, w.matrix, w.coordinates)()
}
