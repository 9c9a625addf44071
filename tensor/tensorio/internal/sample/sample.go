// Package sample looks at the start of a text, for the readers of all text formats:
// how its lines split into fields, and which are titles.
package sample

import (
	"bytes"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// How much of the start of a text decides what it is.
const (
	sampleRows  = 200
	sampleBytes = 1 << 18
)

// A Text is a text that is being read into a File.
type Text struct {
	load.File
	Opts    load.Options
	Part    *load.Share
	Numbers text.Numbers
	// InStack is set for one of several files, which is most often a matrix.
	InStack bool
	sample

	content func() (io.Reader, error)
}

// A sample is the first rows that are not blank, as one delimiter splits them.
type sample struct {
	Delimiter byte
	Rows      []Row
	Width     int // the commonest number of fields
	Agreeing  int // rows of that width

	mostFilled int // fields in one of those
	merit      int // summed over them, by FindDelimiter
}

// A Row is a line of the sample.
type Row struct {
	Line     int
	Fields   [][]byte
	Width    int // with the empty fields at the end
	Comment  bool
	Quoted   bool // in its first field
	Padded   bool // with a blank at its end
	Indented bool
	Spaced   bool // after a comma, and without quotes
}

// New samples a text as blanks split it. Each call of content starts the text anew.
func New(content func() (io.Reader, error), opts load.Options, part *load.Share) (t *Text, err error) {
	t = &Text{content: content, Opts: opts, Part: part}
	if opts.Decimal != "" {
		t.Numbers.Mark = opts.Decimal[0]
	}
	t.sample, err = t.sampleBy(text.Blanks)
	return t, err
}

// Finish returns the File, unless its numbers may have been misread.
func (t *Text) Finish() (*load.File, error) {
	if err := t.Numbers.Check(); err != nil {
		return nil, fmt.Errorf("%w; give it with %s", err, load.OptDecimal)
	}
	if t.Numbers.DecimalComma() {
		t.Description += ", decimal commas"
	}
	if number, found := t.Numbers.DoubtfulPoint(); found && t.Delimiter != ',' && t.Delimiter != text.Blanks {
		t.Warnf("the point in %s is read as a decimal mark; if it separates thousands, give a comma as %s", number, load.OptDecimal)
	}
	f := t.File
	return &f, nil
}

// Open returns the rows of the text that start at or after a line.
func (t *Text) Open(delimiter byte, line int) (*text.Rows, error) {
	enc, err := text.Encoding(t.Opts.Encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", load.OptEncoding, err)
	}
	r, err := t.content()
	if err != nil {
		return nil, err
	}
	lines, err := text.NewLines(r, enc)
	if err != nil {
		return nil, err
	}
	for lines.Number < line-1 && lines.Next() {
	}
	return &text.Rows{Lines: lines, Delimiter: delimiter}, nil
}

func (t *Text) sampleBy(delimiter byte) (sample, error) {
	s := sample{Delimiter: delimiter}
	rows, err := t.Open(delimiter, 1)
	if err != nil {
		return s, err
	}
	counts := map[int]int{}
	for size, taken := 0, 0; taken < sampleRows && size < sampleBytes && rows.Next(); {
		r := Row{Line: rows.Number, Comment: text.IsComment(rows.Bytes())}
		if r.Comment && (len(s.Rows) >= sampleRows || bytes.Count(rows.Bytes(), []byte{'"'})%2 == 1) {
			continue
		}
		r.Quoted, r.Padded = bytes.HasPrefix(rows.Bytes(), []byte{'"'}), bytes.HasSuffix(rows.Bytes(), []byte{' '})
		r.Indented = bytes.HasPrefix(rows.Bytes(), []byte{' '})
		r.Spaced = bytes.Contains(rows.Bytes(), []byte(", ")) && !bytes.ContainsRune(rows.Bytes(), '"')
		fields, err := rows.Fields()
		if err != nil {
			break // the fault may be this delimiter's; if not, it is met again
		}
		if len(fields) == 0 {
			continue
		}
		r.Width = rows.Width()
		size += r.Width
		joined := bytes.Join(fields, nil)
		size += len(joined)
		r.Fields = make([][]byte, len(fields))
		for i, field := range fields {
			r.Fields[i], joined = joined[:len(field):len(field)], joined[len(field):]
		}
		if s.Rows = append(s.Rows, r); !r.Comment {
			taken++
			if counts[r.Width]++; counts[r.Width] >= s.Agreeing {
				s.Width, s.Agreeing = r.Width, counts[r.Width]
			}
		}
	}
	for _, r := range s.Data() {
		if r.Width == s.Width {
			s.mostFilled = max(s.mostFilled, r.filled())
		}
	}
	return s, rows.Err()
}

// Data returns the rows that are not comments.
func (s sample) Data() []Row { return load.Filter(s.Rows, func(r Row) bool { return !r.Comment }) }

// Mostly reports whether at least half of the rows of the commonest width pass.
func (s sample) Mostly(test func(Row) bool) bool {
	passing := load.Filter(s.Data(), func(r Row) bool { return r.Width == s.Width && test(r) })
	return len(passing) > 0 && 2*len(passing) >= s.Agreeing
}

// Text returns the row for a message.
func (r Row) Text() string { return string(bytes.Join(r.Fields, []byte{' '})) }

// HasNumber reports whether any field is meant as a number.
func (r Row) HasNumber() bool { return slices.ContainsFunc(r.Fields, text.LooksNumeric) }

// IsEntry reports whether a row is whole numbers and then one number.
func (r Row) IsEntry() bool {
	last := r.Fields[len(r.Fields)-1]
	return AllIndices(r.Fields[:len(r.Fields)-1]) && (text.LooksNumeric(last) || len(r.Fields) > 1 && text.IsMissing(last))
}

// CountsColumns reports whether a row is 0, 1, 2, …, as pandas heads columns that
// have no names.
func (r Row) CountsColumns() bool {
	for i, field := range r.Fields {
		if string(field) != strconv.Itoa(i) {
			return false
		}
	}
	return len(r.Fields) > 1
}

// Indices returns the fields as whole numbers, or nil if any is not one.
func Indices(fields [][]byte) []int {
	var all []int
	for _, field := range fields {
		i, ok := text.Index(field)
		if !ok {
			return nil
		}
		all = append(all, int(i))
	}
	return all
}

// AllIndices reports whether all fields are whole numbers.
func AllIndices(fields [][]byte) bool { return len(Indices(fields)) == len(fields) }

// SkipTitles warns of rows above the data, which are left out.
func (t *Text) SkipTitles(rows []Row) {
	titles := load.Filter(rows, func(r Row) bool { return !r.Comment && !strings.HasPrefix(r.Text(), "sep=") })
	if len(titles) > 0 {
		t.Warnf("skipped %s above the data, from line %d: %.60q", load.Counted(len(titles), "line", "lines"), titles[0].Line, titles[0].Text())
	}
}

// FillsColumns tells a header or a row of data from a title, which a spreadsheet
// pads with empty cells, or which splits into fields only as any sentence would.
func (s sample) FillsColumns(r Row) bool {
	return 2*r.filled() > s.mostFilled && !s.isSentence(r)
}

// isSentence reports whether r has blanks after its commas, unlike the data. A header may have
// them too, but as a field for each column, with few words or with a capital for each.
func (s sample) isSentence(r Row) bool {
	const headingWords = 2 // a name and its unit
	if !r.Spaced || s.Rows[len(s.Rows)-1].Spaced || s.Delimiter != ',' && s.Delimiter != text.Blanks {
		return false
	}
	isCapital := func(field []byte) bool { first, _ := utf8.DecodeRune(field); return unicode.IsUpper(first) }
	runsOn := isCapital(r.Fields[0]) && !isCapital(r.Fields[len(r.Fields)-1]) && len(strings.Fields(r.Text())) > headingWords*r.Width
	return s.Delimiter == text.Blanks || r.Width != s.Width || runsOn
}

func (r Row) filled() (count int) {
	for _, field := range r.Fields {
		count += min(len(field), 1)
	}
	return count
}

// Absent says what the cells are that the text does not list.
func (t *Text) Absent() string {
	if t.Opts.AbsentMissing {
		return "missing"
	}
	return "zero"
}
