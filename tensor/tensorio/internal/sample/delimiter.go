package sample

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// FindDelimiter replaces the sample by blanks with the one that splits best.
func (t *Text) FindDelimiter() (err error) {
	if given, _ := t.Opts.DelimiterByte(); given != 0 {
		t.sample, err = t.sampleBy(given)
		return err
	}
	blanks := t.sample
	var fitting []sample
	for _, delimiter := range []byte{'\t', ';', '|', ','} {
		s, err := t.sampleBy(delimiter)
		if err != nil {
			return err
		}
		if s.Width >= 2 && !s.yieldsTo(blanks) {
			fitting = append(fitting, s)
		}
	}
	if len(fitting) == 0 {
		return nil
	}
	slices.SortStableFunc(fitting, func(a, b sample) int { return slices.Compare(b.merits(), a.merits()) })
	t.sample = fitting[0]
	// Decimal commas split numbers evenly too, but not a header.
	if len(fitting) > 1 && t.Width > 2 && slices.Equal(t.merits(), fitting[1].merits()) && !fitting[1].Data()[0].HasNumber() && fitting[1].Data()[0].Width == fitting[1].Width {
		t.Warnf("the fields are split at %q, though %q splits them as evenly; choose with %s", t.Delimiter, fitting[1].Delimiter, load.OptDelimiter)
	}
	return nil
}

// merits rank a delimiter: it gives enough columns for a tensor, sets numbers
// free, and splits many rows alike.
func (s sample) merits() []int {
	if s.Width < 3 {
		return nil
	}
	if !s.Mostly(Row.HasNumber) {
		return []int{0, s.Agreeing}
	}
	return []int{1, s.Agreeing}
}

// yieldsTo reports whether blanks part the fields, and the delimiter lies within
// them: in "1 2 3 4,5" the comma is a decimal mark.
func (s sample) yieldsTo(blanks sample) bool {
	tab, comma := s.Delimiter == '\t', s.Delimiter == ','
	indicesWithin := s.Mostly(func(r Row) bool {
		words := bytes.Fields(r.Fields[0])
		return len(words) >= 3 && AllIndices(words[:2]) || len(words) == 2 && tab && AllIndices(words)
	})
	switch {
	case indicesWithin, comma && blanks.Width >= 3 && blanks.Mostly(Row.endsInNumbers):
		return true
	case s.Width >= 3:
		return tab && s.Agreeing < blanks.Agreeing && blanks.Mostly(Row.IsEntry)
	}
	return blanks.Width >= 2 && (s.Agreeing < blanks.Agreeing || blanks.Mostly(Row.IsEntry) || comma && blanks.Width > 2)
}

// endsInNumbers reports whether all fields but the first are numbers as they stand.
func (r Row) endsInNumbers() bool {
	return !slices.ContainsFunc(r.Fields[1:], func(field []byte) bool {
		_, err := new(text.Numbers).Parse(field, r.Line)
		return err != nil || bytes.HasPrefix(field, []byte{','}) || bytes.HasSuffix(field, []byte{','})
	})
}
