package sample

import (
	"bytes"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/points"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/text"
)

// FindDelimiter replaces the sample by blanks with the one that splits best. Of
// equals it takes the first, since later ones are commoner within fields.
func (t *Text) FindDelimiter() (err error) {
	delimiters := []byte{'\t', ';', '|', ',', text.Blanks}
	if given, _ := t.Opts.DelimiterByte(); given != 0 {
		delimiters = []byte{given}
	}
	var all []sample
	for _, delimiter := range delimiters {
		s := t.sample
		if delimiter != s.Delimiter {
			if s, err = t.sampleBy(delimiter); err != nil {
				return err
			}
		}
		for _, r := range s.Data() {
			if r.Width == s.Width && s.Width > 1 {
				s.merit += r.merit(delimiter)
			}
		}
		all = append(all, s)
	}
	slices.SortStableFunc(all, func(a, b sample) int { return b.merit - a.merit })
	if t.sample = all[0]; len(all) > 1 && all[1].merit == t.merit && all[1].Width > 2 && all[1].Delimiter != text.Blanks {
		t.Warnf("the fields are split at %q, though %q splits them as evenly; choose with %s", t.Delimiter, all[1].Delimiter, load.OptDelimiter)
	}
	return nil
}

// merit is what a row says for the delimiter that split it: its fields are whole or
// at least a number is set free, and it is more than one comma or blank could do by chance.
func (r Row) merit(delimiter byte) int {
	whole := !slices.ContainsFunc(r.Fields, isUnsplit)
	if !whole && !r.HasNumber() {
		return 0
	}
	return 2 + points.If(whole, 1) + points.If(r.Width > 2 || delimiter != ',' && delimiter != text.Blanks, 1)
}

// isUnsplit reports whether a field looks like several, as "x,5" and "1 2 3" do.
func isUnsplit(field []byte) bool {
	hasMark := slices.ContainsFunc(field, func(c byte) bool { return c == '\t' || c == ';' || c == '|' || c == ',' })
	if !hasMark && (!slices.Contains(field, ' ') || len(bytes.Trim(field, " +-.0123456789")) > 0) {
		return false
	}
	_, err := new(text.Numbers).Parse(field, 0)
	return err != nil
}
