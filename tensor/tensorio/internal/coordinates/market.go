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

// Matrix Market has a banner, comments and a line of sizes; then come the entries,
// or all values by columns. A symmetric matrix lists only its lower triangle.

// IsMarket reports whether the text starts with Matrix Market's banner.
func IsMarket(t *sample.Text) bool {
	return len(t.Rows) > 0 && t.Rows[0].Comment && strings.TrimLeft(keyword(t.Rows[0]), "%") == "matrixmarket"
}

var mirrors = map[string]float64{"general": 0, "symmetric": 1, "hermitian": 1, "skew-symmetric": -1}

// ReadMarket reads a Matrix Market file.
func ReadMarket(text *sample.Text) error {
	t := reader{text}
	t.WarnUnused(load.Options{Layout: t.Opts.Layout, Delimiter: t.Opts.Delimiter, NoValues: t.Opts.NoValues})
	banner := strings.Fields(strings.ToLower(t.Rows[0].Text()))
	unknown := fmt.Errorf("line %d: the banner should be like \"%%%%MatrixMarket matrix coordinate real general\", not %.80q", t.Rows[0].Line, t.Rows[0].Text())
	if len(banner) != 5 || banner[1] != "matrix" {
		return unknown
	}
	sparse, field, symmetry := banner[2] == "coordinate", banner[3], banner[4]
	mirror, known := mirrors[symmetry]
	switch {
	case field == "complex":
		return errors.New("the Matrix Market file holds complex numbers; save its real part or its magnitude")
	case !known, !sparse && banner[2] != "array", !slices.Contains([]string{"real", "double", "integer", "unsigned-integer"}, field) && !(sparse && field == "pattern"):
		return unknown
	case len(t.Data()) == 0:
		return errors.New("the file is cut short within its header")
	}
	row, want := t.Data()[0], 2
	if sparse {
		want++ // the number of entries
	}
	sizes := sample.Indices(row.Fields)
	if len(sizes) != want {
		return fmt.Errorf("line %d: there should be %d sizes below 2³¹, not %.60q", row.Line, want, row.Text())
	}
	shape := sizes[:2]
	if err := load.CheckShape(shape); err != nil {
		return fmt.Errorf("line %d: %w", row.Line, err)
	}
	if mirror != 0 && shape[0] != shape[1] {
		return fmt.Errorf("line %d: a %s matrix is square, not %s", row.Line, symmetry, dims.Format(shape))
	}
	t.Description = "Matrix Market, " + symmetry
	if sparse {
		t.Opts.NoValues = field == "pattern"
		return t.readCoordinates(layout{name: t.Description, line: row.Line + 1, modes: 2, shape: shape, count: sizes[2], mirror: mirror})
	}
	if mirror != 0 {
		return t.readTriangle(shape[0], mirror, row.Line+1)
	}
	values, _, err := t.readValues(shape, dims.Volume(shape), row.Line+1)
	if err != nil {
		return err
	}
	return t.fillByColumns(shape, values)
}

func (t reader) readTriangle(size int, mirror float64, line int) error {
	shape, below := []int{size, size}, 0
	if mirror < 0 { // the diagonal is zero, and is not listed
		below = 1
	}
	side := float64(size - below)
	values, _, err := t.readValues(shape, side*(side+1)/2, line)
	if err != nil {
		return err
	}
	dense, err := tensor.NewDense(shape, nil)
	if err != nil {
		return err
	}
	data := dense.Data()
	for j := range size {
		for i := j + below; i < size; i++ {
			data[j*size+i], data[i*size+j], values = mirror*values[0], values[0], values[1:]
		}
	}
	t.Tensor = dense
	return nil
}
