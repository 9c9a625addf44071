package tensorio

import (
	"bytes"
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// How much of the start of a text decides what it is.
const (
	sampleRows  = 200
	sampleBytes = 1 << 18
)

// A textFile is a text that is being read into a File.
type textFile struct {
	File
	src     source
	opts    Options
	part    *share
	numbers text.Numbers
	sample
}

// A sample is the first rows that are not blank, as one delimiter splits them.
type sample struct {
	delimiter byte
	rows      []row
	width     int // the commonest number of fields
	agreeing  int // rows of that width
}

type row struct {
	line    int
	fields  [][]byte
	width   int // with the empty fields at the end
	comment bool
}

func readText(src source, opts Options, part *share) (*File, error) {
	t := &textFile{src: src, opts: opts, part: part}
	if opts.Decimal != "" {
		t.numbers.Mark = opts.Decimal[0]
	}
	err := t.read()
	if err == nil {
		err = t.numbers.Check()
	}
	if errors.Is(err, text.ErrDecimalMark) {
		err = fmt.Errorf("%w; give it with %s", err, optDecimal)
	}
	if err != nil {
		return nil, err
	}
	if t.numbers.DecimalComma() {
		t.Description += ", decimal commas"
	}
	if number, found := t.numbers.DoubtfulPoint(); found && t.delimiter == ';' {
		t.warnf("the point in %s is read as a decimal mark; if it separates thousands, give a comma as %s", number, optDecimal)
	}
	f := t.File
	return &f, nil
}

func (t *textFile) read() (err error) {
	if t.sample, err = t.sampleBy(text.Blanks); err != nil {
		return err
	}
	if start := slices.IndexFunc(t.data(), isToolboxKeyword); start >= 0 && t.isToolbox(start) {
		return t.readToolbox(start)
	}
	if err := t.findDelimiter(); err != nil {
		return err
	}
	if len(t.data()) == 0 {
		return errors.New("the file holds no data, only blank lines and comments")
	}
	if t.width < 2 {
		first := t.data()[0]
		return fmt.Errorf("the format is unknown: this is not .npy, .npz, .mat, coordinates or a table; line %d is %.60q", first.line, first.text())
	}
	if t.opts.Value == "" && len(t.opts.Modes) == 0 {
		if start, found := t.findCoordinates(); found {
			return t.readCoordinateFile(start)
		}
	}
	if t.part != nil {
		return notInParts("a table")
	}
	return t.readTable()
}

// open returns the rows of the text that start at or after a line.
func (t *textFile) open(delimiter byte, line int) (*text.Rows, error) {
	enc, err := text.Encoding(t.opts.Encoding)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", optEncoding, err)
	}
	r, err := t.src.open()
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

func (t *textFile) sampleBy(delimiter byte) (sample, error) {
	s := sample{delimiter: delimiter}
	rows, err := t.open(delimiter, 1)
	if err != nil {
		return s, err
	}
	counts := map[int]int{}
	for size, taken := 0, 0; taken < sampleRows && size < sampleBytes && rows.Next(); {
		r := row{line: rows.Number, comment: text.IsComment(rows.Bytes())}
		if r.comment && (len(s.rows) >= sampleRows || bytes.Count(rows.Bytes(), []byte{'"'})%2 == 1) {
			continue
		}
		fields, err := rows.Fields()
		if err != nil {
			break // the fault may be this delimiter's; if not, it is met again
		}
		if len(fields) == 0 {
			continue
		}
		r.width = rows.Width()
		size += r.width
		for _, field := range fields {
			r.fields = append(r.fields, bytes.Clone(field))
			size += len(field)
		}
		if s.rows = append(s.rows, r); !r.comment {
			taken++
			if counts[r.width]++; counts[r.width] >= s.agreeing {
				s.width, s.agreeing = r.width, counts[r.width]
			}
		}
	}
	return s, rows.Err()
}

// data returns the rows that are not comments.
func (s sample) data() []row { return filter(s.rows, func(r row) bool { return !r.comment }) }

// findDelimiter replaces the sample by blanks with the one that splits best.
func (t *textFile) findDelimiter() error {
	blanks := t.sample
	for _, delimiter := range []byte{'\t', ';', '|', ','} {
		s, err := t.sampleBy(delimiter)
		if err != nil {
			return err
		}
		// In "1 2 3 4,5" the comma is a decimal mark.
		indicesWithin := s.mostly(func(r row) bool {
			words := bytes.Fields(r.fields[0])
			return len(words) >= 3 && allIndices(words[:2]) || len(words) == 2 && delimiter == '\t' && allIndices(words)
		})
		switch {
		case indicesWithin || s.width < 2:
		case s.width >= 3 && delimiter == '\t' && s.agreeing < blanks.agreeing && blanks.mostly(row.isEntry):
		case s.width >= 3:
			t.sample = s
			return nil
		case t.width < 2 || t.delimiter == text.Blanks && s.agreeing >= blanks.agreeing && !blanks.mostly(row.isEntry) && (delimiter != ',' || t.width == 2):
			t.sample = s
		}
	}
	return nil
}

// mostly reports whether at least half of the rows of the commonest width pass.
func (s sample) mostly(test func(row) bool) bool {
	passing := filter(s.data(), func(r row) bool { return r.width == s.width && test(r) })
	return len(passing) > 0 && 2*len(passing) >= s.agreeing
}

func (r row) text() string { return string(bytes.Join(r.fields, []byte{' '})) }

func (r row) hasNumber() bool { return slices.ContainsFunc(r.fields, text.LooksNumeric) }

// isEntry reports whether a row is whole numbers and then one number.
func (r row) isEntry() bool {
	last := r.fields[len(r.fields)-1]
	return allIndices(r.fields[:len(r.fields)-1]) && (text.LooksNumeric(last) || len(r.fields) > 1 && text.IsMissing(last))
}

// indices returns the fields as whole numbers, or nil if any is not one.
func indices(fields [][]byte) []int {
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

func allIndices(fields [][]byte) bool { return len(indices(fields)) == len(fields) }

// checkGrowth ends a text that outgrows the memory, as a small gzipped one can.
// Each of its items takes about that many words before the tensor is made.
func checkGrowth(items, words int) error {
	if items%(1<<12) != 0 {
		return nil
	}
	if err := memory.Check(float64(items) * float64(words)); err != nil {
		return fmt.Errorf("the text is too large: it %w", err)
	}
	return nil
}

// skipTitles warns of rows above the data, which are left out.
func (t *textFile) skipTitles(rows []row) {
	titles := filter(rows, func(r row) bool { return !r.comment && !strings.HasPrefix(r.text(), "sep=") })
	if len(titles) > 0 {
		t.warnf("skipped %s above the data, from line %d: %.60q", counted(len(titles), "line", "lines"), titles[0].line, titles[0].text())
	}
}
