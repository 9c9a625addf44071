// Package tensorio reads tensors from the files that people have, and writes
// tensors and fitted models.
//
// [Read] finds the format from the content of a file, not its name:
//
//   - NumPy .npy and .npz, of any real number type and order, with the sparse
//     arrays of SciPy and pydata
//   - MATLAB .mat of versions 5 to 7, with Tensor Toolbox objects
//   - coordinate text (FROSTT .tns and its dialects), Tensor Toolbox text and
//     Matrix Market
//   - tables (CSV, TSV): long, with a row for each cell; wide; a matrix; or a
//     cross table of pandas or R
//
// Each may be gzipped, and [ReadStack] joins a file for each sample into one tensor.
// [File.AlignTo], [Model.AlignTo] and [File.Masked] bring data, models and masks
// together by their labels.
//
// What a file leaves open is settled by [Options]; what was
// assumed is in [File.Description] and [File.Warnings]. A file that is cut short
// or whose header lies is an error, and no memory is taken on a header's word.
package tensorio

import (
	"fmt"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// Options settle what a file leaves open. The zero value reads most files. An
// option that the file's format has no use for gives a warning.
type Options struct {
	// Var names the array in an .npz or .mat file, such as "X" or "study.scans{2}".
	// The default is the only array of three or more modes, or the one of them
	// that is named X, or else the only matrix.
	Var string

	// Value is the column of a table that holds the values, by name or by its
	// number from 1. By default it is found from the names and contents.
	Value string
	// Modes are the columns of a table that become modes, in order, named like
	// Value. The default is all the other columns but one of row numbers. If
	// several columns of numbers remain, their headings form a last mode.
	Modes []string

	// AbsentMissing makes the cells that a table or coordinate file does not
	// list missing rather than zero. The tensor is then dense, or a
	// [*tensor.Observed] if a dense one would not fit in memory.
	AbsentMissing bool
	// List, with AbsentMissing, gives a [*tensor.Observed] whenever fewer than one
	// cell in 25 is listed. Time and memory then grow with the list alone.
	List bool
	// NoValues says that a table or coordinate file has no column of values:
	// each row counts 1.
	NoValues bool
	// Shape declares the mode sizes of a coordinate file; the default is the
	// largest indices. With it, a table's mode columns are indices, not labels.
	Shape []int
	// ZeroBased says that indices count from 0. By default they do so only if
	// an index 0 occurs.
	ZeroBased bool

	// Decimal is the decimal mark of a text file, "." or ","; the other may then
	// separate thousands. By default it is found from the numbers.
	Decimal string
	// Encoding is that of a text file with no byte-order mark, such as
	// "windows-1252" or "shift_jis". The default is UTF-8 or UTF-16.
	Encoding string

	// Layout is that of a text file: "long" for a row for each cell, "wide" if the
	// headings of the values form a last mode, "matrix", or "coordinates". By default
	// it is the one that clearly fits; otherwise a message names those that do.
	Layout string
	// Delimiter parts the fields of a text file: one ASCII character, "tab", or
	// "space" for any run of blanks. By default it is found from the first lines.
	Delimiter string
}

// File is a tensor and what its file says about it.
type File struct {
	// Tensor is a [*tensor.Sparse] for a sparse array, a coordinate file
	// or a table with absent rows, unless cells are missing; otherwise it is a
	// [*tensor.Dense]. [ReadPart] may also give a [*tensor.Slab].
	Tensor tensor.Tensor
	// Description says in one line what was read, and what was assumed.
	Description string
	// ModeNames are the names of a table's mode columns or of an array's axes, and
	// empty for a mode that has none. They are nil if the file names nothing.
	ModeNames []string
	// Labels[mode][i] is the label for index i, or Labels is nil. Those from a
	// table's mode columns are sorted, with numbers, quantities and dates by value;
	// headings, a matrix's rows and axes keep the file's order. A mode that has no
	// labels, where others have, is numbered from 0.
	Labels [][]string
	// Warnings tell of what may not be as the file's author meant, such as
	// entries at one index that were summed.
	Warnings []string
}

func (o Options) check() error {
	if o.NoValues && o.Value != "" {
		return fmt.Errorf("%s and %s contradict each other", load.OptValue, load.OptNoValues)
	}
	if o.Decimal != "" && o.Decimal != "." && o.Decimal != "," {
		return fmt.Errorf(`%s is "." or ",", not %q`, load.OptDecimal, o.Decimal)
	}
	switch o.Layout {
	case "", load.Long:
	case load.Wide, load.Matrix, load.Coordinates:
		implied := load.Options(o)
		if implied.Layout = ""; !implied.Allows(o.Layout) || o.Layout == load.Matrix && len(o.Modes) > 1 {
			return fmt.Errorf("%s contradicts the options that name a table's columns or a shape", load.OptLayoutAs(o.Layout))
		}
	default:
		return fmt.Errorf("%s is long, wide, matrix or coordinates, not %q", load.OptLayout, o.Layout)
	}
	if _, err := load.Options(o).DelimiterByte(); err != nil {
		return err
	}
	if len(o.Shape) > 0 {
		if err := load.CheckShape(o.Shape); err != nil {
			return fmt.Errorf("%s: %w", load.OptShape, err)
		}
	}
	return nil
}
