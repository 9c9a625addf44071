// Package load holds what the readers of all formats share: their options, their
// result, and the step from a list of entries to a tensor.
package load

import (
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// Options has the fields of tensorio.Options, which says what they mean.
type Options struct {
	Var           string
	Value         string
	Modes         []string
	AbsentMissing bool
	List          bool
	NoValues      bool
	Shape         []int
	ZeroBased     bool
	Decimal       string
	Encoding      string
	Layout        string
	Delimiter     string
}

// The layouts of a text.
const (
	Long        = "long"
	Wide        = "wide"
	Matrix      = "matrix"
	Coordinates = "coordinates"
)

// Allows reports whether the options leave a text free to have a layout.
func (o Options) Allows(layout string) bool {
	switch {
	case o.Layout != "":
		return o.Layout == layout
	case layout == Coordinates:
		return o.Value == "" && len(o.Modes) == 0
	}
	return layout == Long || o.Value == "" && !o.NoValues && len(o.Shape) == 0
}

// DelimiterByte returns the delimiter that the options name, or 0.
func (o Options) DelimiterByte() (byte, error) {
	switch d := o.Delimiter; {
	case d == "":
		return 0, nil
	case d == "tab" || d == `\t` || d == "\t":
		return '\t', nil
	case d == "space":
		return ' ', nil
	case len(d) == 1 && ' ' <= d[0] && d[0] <= '~' && !strings.Contains(`"0123456789`, d):
		return d[0], nil
	}
	return 0, fmt.Errorf(`%s is "tab", "space" or one ASCII character that is no digit or quote, not %q`, OptDelimiter, o.Delimiter)
}

// File has the fields of tensorio.File, which says what they mean. Here a mode may
// still lack labels while others have them.
type File struct {
	Tensor      tensor.Tensor
	Description string
	ModeNames   []string
	Labels      [][]string
	Warnings    []string
}

// How messages name the options, for programs and for the command line.
const (
	OptVar       = "Options.Var (--var)"
	OptValue     = "Options.Value (--value)"
	OptModes     = "Options.Modes (--modes)"
	OptAbsent    = "Options.AbsentMissing (--absent missing)"
	OptNoValues  = "Options.NoValues (--no-values)"
	OptShape     = "Options.Shape (--shape)"
	OptZeroBased = "Options.ZeroBased (--zero-based)"
	OptDecimal   = "Options.Decimal (--decimal)"
	OptEncoding  = "Options.Encoding (--encoding)"
	OptLayout    = "Options.Layout (--layout)"
	OptDelimiter = "Options.Delimiter (--delimiter)"
)

// OptLayoutAs names the option with one of its values.
func OptLayoutAs(layout string) string { return "Options.Layout (--layout " + layout + ")" }

// CheckShape allows any shape that a sparse tensor may have.
func CheckShape(shape []int) error {
	_, err := tensor.NewSparse(shape, nil, nil)
	return err
}

// CheckOrder checks the number of columns that are to be modes.
func CheckOrder(modes int) error {
	if modes < 2 || modes > array.MaxModes {
		return fmt.Errorf("a tensor has 2 to %d modes, and the columns give %d", array.MaxModes, modes)
	}
	return nil
}

// Warnf adds a warning, which is safe to print whatever text it quotes.
func (f *File) Warnf(format string, args ...any) {
	f.Warnings = append(f.Warnings, printable.Text(fmt.Sprintf(format, args...)))
}

// WarnUnused warns of each option that is set, but is not among used.
func (f *File) WarnUnused(o Options, used ...string) {
	for _, option := range []struct {
		name string
		set  bool
	}{
		{OptVar, o.Var != ""}, {OptValue, o.Value != ""}, {OptModes, len(o.Modes) > 0},
		{OptAbsent, o.AbsentMissing}, {OptNoValues, o.NoValues}, {OptShape, len(o.Shape) > 0},
		{OptZeroBased, o.ZeroBased}, {OptDecimal, o.Decimal != ""}, {OptEncoding, o.Encoding != ""},
		{OptLayout, o.Layout != ""}, {OptDelimiter, o.Delimiter != ""},
	} {
		if option.set && !slices.Contains(used, option.name) {
			f.Warnf("%s has no effect on this file", option.name)
		}
	}
}

// WarnOfVector warns if a is no matrix or tensor.
func (f *File) WarnOfVector(a array.Array) {
	if len(a.Shape) < 2 {
		f.Warnf("the array has fewer than two modes, and is read as one column")
	}
}

// CheckGrowth ends a text that outgrows the memory, as a small gzipped one can.
// Each of its items takes about that many words before the tensor is made.
func CheckGrowth(items, words int) error {
	if items%(1<<12) != 0 {
		return nil
	}
	return checkText(float64(items) * float64(words))
}

// CheckRows does the same for a table, whose rows have so far taken size bytes, and the
// last of them last.
func CheckRows(rows, width int, size, last int64) error {
	const wordsPerCell, checkedCells, checkedBytes = 5, 1 << 14, 1 << 20
	if rows%(1+checkedCells/width) != 0 && size%checkedBytes >= last {
		return nil
	}
	return checkText(wordsPerCell*float64(rows)*float64(width) + float64(size)/2)
}

// CheckColumns does the same for what each column of a table takes, however short it is.
func CheckColumns(width int) error {
	const wordsPerColumn = 64
	return checkText(wordsPerColumn * float64(width))
}

// CheckLabels returns an error if so many more short labels do not fit in memory.
func CheckLabels(count int) error {
	const wordsPerLabel = 5
	if err := memory.Check(wordsPerLabel * float64(count)); err != nil {
		return fmt.Errorf("a list of %d labels %w", count, err)
	}
	return nil
}

func checkText(words float64) error {
	if err := memory.Check(words); err != nil {
		return fmt.Errorf("the text is too large: it %w", err)
	}
	return nil
}

// A Share is one part of a tensor. A nil share is all of it.
type Share struct{ Part, Parts int }

// NotInParts is the error for a format that has no shares.
func NotInParts(what string) error {
	return fmt.Errorf("%s cannot be read in parts; save the tensor as .npy or as a coordinate file (.tns)", what)
}

// Holds assigns entries to parts by a hash, so that duplicates meet in one.
func (s *Share) Holds(index []int32) bool {
	var hash uint64
	for _, i := range index {
		hash = (hash + uint64(i) + 1) * 0x9e3779b97f4a7c15
		hash ^= hash >> 32
	}
	return hash%uint64(s.Parts) == uint64(s.Part)
}

// CellsWithNoRow begins the warning that a table's absent cells are taken as zero.
const CellsWithNoRow = "cells that have no row"
