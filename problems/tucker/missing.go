package tucker

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
)

// missingCells makes the missing cells variables. At their best they equal the model
// and add nothing to f, which is then the misfit of the observed cells alone.
type missingCells struct {
	cells     []float64 // the tensor, completed
	offsets   []int
	values    []float64 // of the missing cells, in units
	unit      float64   // ‖T‖, which gives them the scale of the bases
	expansion *ttm.Expansion
}

// newMissingCells starts the missing cells at 0, or at the mean of the others.
func newMissingCells(d contract.Data, atMean bool, threads *team.Team) (*missingCells, error) {
	if err := memory.Check(2 * float64(d.Missing)); err != nil {
		return nil, fmt.Errorf("%d missing cells are variables, which %w", d.Missing, err)
	}
	m := &missingCells{unit: cmp.Or(math.Sqrt(d.SquaredNorm), 1), offsets: make([]int, 0, d.Missing), values: make([]float64, d.Missing)}
	mean := 0.0
	for offset, v := range d.Cells {
		if math.IsNaN(v) {
			m.offsets = append(m.offsets, offset)
		} else if atMean {
			mean += v / float64(len(d.Cells)-d.Missing)
		}
	}
	floats.AddConst(mean/m.unit, m.values)
	var err error
	m.cells, err = d.Filled(mean, threads)
	return m, err
}

// set fills the missing cells, and reports whether that changed them.
func (m *missingCells) set(values []float64) bool {
	if kernel.Same(values, m.values) {
		return false
	}
	copy(m.values, values)
	for k, offset := range m.offsets {
		m.cells[offset] = m.unit * values[k]
	}
	return true
}

func (m *missingCells) squaredNorm() float64 { return m.unit * m.unit * floats.Dot(m.values, m.values) }

// predict stores a model's values for the missing cells in dst.
func (m *missingCells) predict(dst, core []float64, factors []kernel.Mat) {
	weights, last := m.expansion.Weights(core, factors), factors[len(factors)-1]
	for k, offset := range m.offsets {
		sum, column := 0.0, last.Data[offset%last.Cols:]
		for r, w := range weights.Row(offset / last.Cols) {
			sum += w * column[r*last.Stride]
		}
		dst[k] = sum / m.unit
	}
}
