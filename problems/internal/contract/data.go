package contract

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/tensor"
)

// Data is a tensor that has been checked and measured.
type Data struct {
	Shape       []int
	SquaredNorm float64 // of the observed cells
	// Cells are those of a dense tensor, with NaN where one is missing.
	Cells   []float64
	Missing int
	Sparse  *tensor.Sparse
	// Hidden has the indices of the cells that are missing from Sparse, one after another.
	Hidden []int
}

// Inspect checks that t can be decomposed. For a slab it describes the local part.
func Inspect(t tensor.Tensor, threads *team.Team) (Data, error) {
	var d Data
	switch t := t.(type) {
	case *tensor.Slab:
		if t != nil {
			local, mode, first := t.Local()
			return inspectDense(local, threads, mode, first)
		}
	case *tensor.Dense:
		return inspectDense(t, threads, 0, 0)
	case *tensor.Sparse:
		if t != nil && len(t.Shape()) > 0 {
			norm := t.Norm()
			return Data{Shape: t.Shape(), SquaredNorm: norm * norm, Sparse: t}, checkNorm(norm)
		}
	}
	return d, errNoTensor
}

var errNoTensor = errors.New("the tensor is nil or empty; make it with tensor.NewDense or tensor.NewSparse")

func inspectDense(t *tensor.Dense, threads *team.Team, slabMode, first int) (Data, error) {
	if t == nil || len(t.Data()) == 0 {
		return Data{}, errNoTensor
	}
	d := Data{Shape: t.Shape(), Cells: t.Data()}
	const block = 1 << 14
	sums := make([]float64, (len(d.Cells)+block-1)/block)
	threads.Run(len(sums), len(d.Cells), func(task, _ int) {
		cells := d.Cells[task*block : min((task+1)*block, len(d.Cells))]
		sums[task] = floats.Dot(cells, cells)
	})
	if d.SquaredNorm = floats.SumCompensated(sums); d.SquaredNorm > 0 && kernel.Finite(d.SquaredNorm) {
		return d, checkNorm(math.Sqrt(d.SquaredNorm))
	}

	for offset, v := range d.Cells {
		if math.IsInf(v, 0) {
			index := dims.Unravel(make([]int, len(d.Shape)), offset, d.Shape)
			index[slabMode] += first
			return d, fmt.Errorf("the value at index %v is %v; mark a missing cell with NaN", index, v)
		}
	}
	if d.Missing = t.Missing(); d.Missing == len(d.Cells) {
		return d, errors.New("every cell of the tensor is missing")
	}
	norm := t.Norm()
	d.SquaredNorm = norm * norm
	return d, checkNorm(norm)
}

// checkNorm leaves room for the square of the norm and its rounding error.
func checkNorm(norm float64) error {
	if norm > 1e140 || 0 < norm && norm < 1e-140 {
		return fmt.Errorf("the tensor's norm is %.3g; scale it to between 1e-140 and 1e140", norm)
	}
	return nil
}

// Filled returns a copy of the cells with v in the missing ones.
func (d Data) Filled(v float64) ([]float64, error) {
	if err := memory.Check(float64(len(d.Cells))); err != nil {
		return nil, fmt.Errorf("a tensor with missing cells is copied, which %w", err)
	}
	filled := memory.Floats(len(d.Cells))
	for i, cell := range d.Cells {
		if filled[i] = cell; math.IsNaN(cell) {
			filled[i] = v
		}
	}
	return filled, nil
}

// Cost returns the number of values that a pass reads.
func (d Data) Cost() float64 {
	if d.Sparse != nil {
		return float64(len(d.Shape) * d.Sparse.Len())
	}
	return float64(len(d.Cells))
}

// Thinned returns a complete dense tensor as a sparse one if so few of its
// cells are nonzero that CP is faster that way, and d otherwise.
func (d Data) Thinned() Data {
	most := len(d.Cells) / 25
	if d.Missing > 0 || most < 100 {
		return d
	}
	count := 0
	for _, v := range d.Cells {
		if v != 0 {
			if count++; count > most {
				return d
			}
		}
	}
	n := len(d.Shape)
	indices, values := make([]int, count*n), make([]float64, 0, count)
	for offset, v := range d.Cells {
		if v != 0 {
			dims.Unravel(indices[len(values)*n:][:n], offset, d.Shape)
			values = append(values, v)
		}
	}
	sparse, err := tensor.NewSparse(d.Shape, indices, values)
	if err != nil {
		return d
	}
	norm := sparse.Norm()
	return Data{Shape: d.Shape, SquaredNorm: norm * norm, Sparse: sparse}
}
