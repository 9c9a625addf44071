package coordinates

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// Find returns the first row of numbers in the sample, if the text is indices and
// values with no header of column names.
func Find(t *sample.Text) (start int, found bool) {
	rows := t.Data()
	start = slices.IndexFunc(rows, func(r sample.Row) bool {
		numbers := len(load.Filter(r.Fields, text.LooksNumeric))
		flawedEntry := t.Delimiter == text.Blanks && r.Width == t.Width && numbers == t.Width-1 && text.LooksNumeric(r.Fields[0])
		return numbers == len(r.Fields) || flawedEntry || r.IsEntry()
	})
	if t.Opts.Layout != "" || !t.Opts.Allows(load.Coordinates) {
		return max(start, 0), t.Opts.Allows(load.Coordinates)
	}
	if start < 0 || !t.Mostly(sample.Row.IsEntry) || isMatrix(t, rows[start:]) {
		return 0, false
	}
	if t.Delimiter != text.Blanks {
		return start, !slices.ContainsFunc(rows[:start], t.FillsColumns)
	}
	// Above blank-separated numbers, words are a title: it may have as many as
	// there are columns by chance.
	return start, !isHeader(rows[start], rows[start+1:], t.Width, false) && !(start > 0 && isHeader(rows[start-1], rows[start:], t.Width, true))
}

// isHeader reports whether r heads a matrix with an axis, or stands above rows with
// names as R writes them.
func isHeader(r sample.Row, below []sample.Row, width int, hasWords bool) bool {
	if r.Width == width {
		return hasWords && len(load.Filter(r.Fields[1:], text.LooksNumeric)) == width-1
	}
	numbered := hasWords && len(below) >= label.MinAxis
	for i, other := range below {
		numbered = numbered && string(other.Fields[0]) == strconv.Itoa(i+1)
	}
	return r.Width == width-1 && (r.Quoted && len(below) > 0 && below[0].Quoted || numbered)
}

// isMatrix reports whether rows that are mostly entries are a matrix all the same.
func isMatrix(t *sample.Text, rows []sample.Row) bool {
	if !t.Opts.Allows(load.Matrix) || rows[0].Width < t.Width && len(rows[0].Fields) <= 2 {
		return false
	}
	// One fraction among the indices is a slip, to be reported with its line.
	fractional := load.Filter(rows, func(r sample.Row) bool { return slices.ContainsFunc(r.Fields[:len(r.Fields)-1], isFraction) })
	return len(fractional) > 1 || t.Width > array.MaxModes+1 && len(rows[0].Fields) > array.MaxModes+1 ||
		t.InStack && (t.Width == 2 || rows[0].Width == t.Width && mayBeMatrix(t, rows))
}

func isFraction(field []byte) bool {
	v, ok := label.Number(string(field))
	return ok && v != math.Trunc(v)
}

func valueIsFraction(r sample.Row) bool { return isFraction(r.Fields[len(r.Fields)-1]) }

// Up to fewEntries, rows may be in order by chance.
const fewEntries = 4

// mayBeMatrix reports whether nothing shows that rows of numbers are coordinates:
// no option, no fractions in the last column alone, and no order of the indices.
func mayBeMatrix(t *sample.Text, rows []sample.Row) bool {
	if !t.Opts.Allows(load.Matrix) || t.Opts.ZeroBased || t.Opts.AbsentMissing || t.Part != nil {
		return false
	}
	indices := load.Map(rows, func(r sample.Row) []int { return sample.Indices(r.Fields[:min(len(r.Fields), t.Width)-1]) })
	if slices.ContainsFunc(indices, func(index []int) bool { return len(index) < 2 }) {
		return true
	}
	forward := inOrder(indices)
	for _, index := range indices {
		slices.Reverse(index)
	}
	if len(rows) > fewEntries { // a fraction in the first row alone may be a heading
		rows = rows[1:]
	}
	return !forward && !inOrder(indices) && !slices.ContainsFunc(rows, valueIsFraction)
}

// inOrder reports whether indices rise as those of a tensor do. A matrix may be sorted by
// its first column too, but then that seldom repeats. A few rows have to have small indices.
func inOrder(indices [][]int) bool {
	repeats := false
	for i := 1; i < len(indices); i++ {
		if slices.Compare(indices[i-1], indices[i]) >= 0 {
			return false
		}
		repeats = repeats || indices[i-1][0] == indices[i][0]
	}
	if len(indices) > fewEntries {
		return repeats
	}
	return slices.Max(slices.Concat(indices...)) <= len(indices)
}

// skipNumberedHeader drops a first row of 0, 1, 2, … if it is unlike an entry: its
// index comes again, or other values in a delimited file have fractions.
func skipNumberedHeader(t *sample.Text, rows []sample.Row) []sample.Row {
	first, rest, delimited := rows[0], rows[1:], t.Delimiter != text.Blanks
	index := first.Fields[:len(first.Fields)-1]
	comesAgain := slices.ContainsFunc(rest, func(r sample.Row) bool { return slices.EqualFunc(r.Fields[:len(r.Fields)-1], index, bytes.Equal) })
	if comesAgain || delimited && slices.ContainsFunc(rest, valueIsFraction) {
		t.Warnf("line %d only numbers the columns, and is read as the header", first.Line)
		return rest
	}
	if delimited {
		t.Warnf("line %d is read as an entry, though it may only number the columns; if so, remove it", first.Line)
	}
	return rows
}

// checkIndices refuses entries with unlikely indices, if they have another reading. They may be a
// table's labels, such as years, if they have headings or form a grid, and a mode skips its first index
// and most others. They may be a matrix if the modes after the first skip most indices, and
// are about as large as the values.
func checkIndices(e *load.Entries, shape []int, l layout) error {
	const (
		fewForHoles = 8       // up to here, only a full grid says something
		mostLabels  = 1 << 16 // bounds the work on a large sparse tensor
		spread      = 4       // between the largest cells of columns of one sort
		usualModes  = 8       // a list of entries seldom has more
	)
	count, largest := len(e.Values), slices.MaxFunc(e.Values, cmp.Compare) // which puts NaN first
	used, isOffset, areValues := make([]int, len(shape)), false, true
	for mode, size := range shape {
		seen := map[int32]bool{}
		for at := mode; at < len(e.Indices); at += len(shape) {
			seen[e.Indices[at]] = true
			if len(seen) > mostLabels {
				return nil
			}
		}
		isSparse, isAlike := 2*len(seen) < size, largest < spread*float64(size) && float64(size) < spread*largest
		used[mode], isOffset, areValues = len(seen), isOffset || isSparse && !seen[0], areValues && (mode == 0 || isSparse && isAlike)
		if dims.Volume(used[:mode+1]) >= 2*float64(count) && !l.hasHeadings && !l.mayBeMatrix {
			return nil
		}
	}
	cells := dims.Volume(used)
	isGrid := cells > float64(slices.Max(used)) && (cells <= float64(count) || cells < 2*float64(count) && count > fewForHoles)
	switch {
	case isOffset && (l.hasHeadings || isGrid && count > fewEntries):
		return fmt.Errorf("the first columns could be the labels of a %s table, or indices into a %s tensor; say which with %s or --layout %s",
			dims.Format(used), dims.Format(shape), load.OptLayoutAs(load.Long), load.Coordinates)
	case l.mayBeMatrix && (areValues || len(shape) > usualModes):
		return fmt.Errorf("the last column is much like the others; if all hold indices, say so with %s", load.OptNoValues)
	}
	return nil
}
