package coordinates

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
)

// The Tensor Toolbox's text has a line each for a keyword, the number of modes
// and the shape; then come the values, or the number of entries and the entries.

func keyword(r sample.Row) string { return strings.ToLower(string(r.Fields[0])) }

func isToolboxKeyword(r sample.Row) bool {
	return len(r.Fields) <= 2 && slices.Contains([]string{"tensor", "sptensor", "matrix", "ktensor", "ttensor"}, keyword(r))
}

// FindToolbox returns the row of the keyword, and tells it from a title or a label
// that is the same word.
func FindToolbox(t *sample.Text) (start int, found bool) {
	if start = slices.IndexFunc(t.Data(), isToolboxKeyword); start < 0 {
		return 0, false
	}
	rest := t.Data()[start+1:]
	return start, len(rest) == 0 && start == 0 || len(rest) > 0 && len(sample.Indices(rest[0].Fields)) == 1
}

// ReadToolbox reads the tensor whose keyword is in the row start.
func ReadToolbox(t *sample.Text, start int) error {
	rows := t.Data()
	t.SkipTitles(rows[:start])
	rows = rows[start:]
	t.WarnUnused(load.Options{Layout: t.Opts.Layout, Delimiter: t.Opts.Delimiter})
	kind := keyword(rows[0])
	if kind == "ktensor" || kind == "ttensor" {
		return fmt.Errorf("this is a Tensor Toolbox %s: a model, not data; export full(...) of it", kind)
	}
	if len(rows) < 3 || kind == "sptensor" && len(rows) < 4 {
		return errors.New("the file is cut short within its header")
	}
	modes, shape := sample.Indices(rows[1].Fields)[0], sample.Indices(rows[2].Fields)
	if len(shape) != modes {
		return fmt.Errorf("line %d: there should be %d sizes below 2³¹, not %.60q", rows[2].Line, modes, rows[2].Text())
	}
	if err := load.CheckShape(shape); err != nil {
		return fmt.Errorf("line %d: %w", rows[2].Line, err)
	}
	name := "Tensor Toolbox " + kind
	if kind != "sptensor" {
		t.Description = name + ", first index fastest"
		return reader{t}.readToolboxValues(shape, rows[2], kind == "matrix")
	}
	count := sample.Indices(rows[3].Fields)
	if len(count) != 1 {
		return fmt.Errorf("line %d: there should be the number of entries, not %.60q", rows[3].Line, rows[3].Text())
	}
	return reader{t}.readCoordinates(layout{
		name: name, line: rows[3].Line + 1, modes: modes, shape: shape, count: count[0],
		zeroBased: strings.HasSuffix(rows[0].Text(), "indices-start-at-zero"), // from GenTen
	})
}

func (t reader) readToolboxValues(shape []int, sizes sample.Row, isMatrix bool) error {
	values, lines, err := t.readValues(shape, dims.Volume(shape), sizes.Line+1)
	if err != nil {
		return err
	}
	// Only the blank that MATLAB leaves after the sizes tells its order from pyttb's.
	switch {
	case !isMatrix || slices.Min(shape) == 1 || len(shape) != 2:
		return t.fillByColumns(shape, values)
	case lines == shape[0]:
		t.Description = "Tensor Toolbox matrix, one row on each line"
	case sizes.Padded:
		t.Warnf("the matrix is read column by column, as MATLAB writes it, since line %d ends in a blank; pyttb writes it row by row, and no blank", sizes.Line)
		return t.fillByColumns(shape, values)
	default:
		t.Description = "Tensor Toolbox matrix, last index fastest"
		t.Warnf("the matrix is read row by row, as pyttb writes it; MATLAB writes it column by column, and would end line %d in a blank", sizes.Line)
	}
	t.Tensor, err = tensor.NewDense(shape, values)
	return err
}
