package tucker

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
)

// holes makes the missing cells variables. At their best they equal the model
// and add nothing to f, which is then the misfit of the observed cells alone.
type holes struct {
	cells     []float64 // the tensor, completed
	offsets   []int
	values    []float64 // of the missing cells, in units
	unit      float64   // ‖T‖, which gives them the scale of the bases
	expansion *ttm.Expansion
}

// newHoles starts the missing cells at 0, or at the mean of the others.
func newHoles(d contract.Data, atMean bool) (*holes, error) {
	h := &holes{unit: cmp.Or(math.Sqrt(d.SquaredNorm), 1), values: make([]float64, d.Missing)}
	mean := 0.0
	for offset, v := range d.Cells {
		if math.IsNaN(v) {
			h.offsets = append(h.offsets, offset)
		} else if atMean {
			mean += v / float64(len(d.Cells)-d.Missing)
		}
	}
	floats.AddConst(mean/h.unit, h.values)
	var err error
	h.cells, err = d.Filled(mean)
	return h, err
}

// set fills the missing cells, and reports whether that changed them.
func (h *holes) set(values []float64) bool {
	if kernel.Same(values, h.values) {
		return false
	}
	copy(h.values, values)
	for k, offset := range h.offsets {
		h.cells[offset] = h.unit * values[k]
	}
	return true
}

func (h *holes) squaredNorm() float64 { return h.unit * h.unit * floats.Dot(h.values, h.values) }

// predict stores a model's values for the missing cells in dst.
func (h *holes) predict(dst, core []float64, factors []kernel.Mat) {
	weights, last := h.expansion.Weights(core, factors), factors[len(factors)-1]
	for k, offset := range h.offsets {
		sum, column := 0.0, last.Data[offset%last.Cols:]
		for r, w := range weights.Row(offset / last.Cols) {
			sum += w * column[r*last.Stride]
		}
		dst[k] = sum / h.unit
	}
}
