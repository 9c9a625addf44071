package contract

import (
	"errors"
	"fmt"
	"iter"
	"math"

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
	Missing int // at most the largest int
	// Weights, unless nil, has one for each of the Cells.
	Weights []float64
	Sparse  *tensor.Sparse
	// Listed is set if Sparse has the observed cells, and all others are missing.
	Listed bool
	// Mask is set if partials are not worth combining, as where the factors will be pairs, which no accelerator extrapolates.
	Mask bool
	// Hidden has the indices of the cells that are missing from Sparse, one after another.
	Hidden []int
}

// Inspect checks that t can be decomposed. For a slab it describes the local part.
func Inspect(t tensor.Tensor, threads *team.Team) (Data, error) {
	d, err := InspectPart(t, threads)
	if err == nil && d.Missing > 0 && d.Count() == 0 {
		err = ErrAllMissing
	}
	return d, err
}

// ErrAllMissing is for a tensor with nothing to fit.
var ErrAllMissing = errors.New("every cell of the tensor is missing")

// InspectPart is Inspect for one process's share, which may have no observed cell.
func InspectPart(t tensor.Tensor, threads *team.Team) (Data, error) {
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
			return Data{Shape: t.Shape(), SquaredNorm: norm * norm, Sparse: t}, CheckNorm(norm)
		}
	case *tensor.Observed:
		if t != nil {
			d, err := InspectPart(t.Entries(), threads)
			return d.asList(), err
		}
	}
	return d, errNoTensor
}

func (d Data) asList() Data {
	d.Listed, d.Missing = true, int(min(dims.Volume(d.Shape)-float64(d.Count()), math.MaxInt/2))
	return d
}

// Count returns the number of observed cells, or of a sparse tensor's entries.
func (d Data) Count() int {
	if d.Sparse != nil {
		return d.Sparse.Len()
	}
	return len(d.Cells) - d.Missing
}

// ObservedCells is Count, but with the zeros of a sparse tensor.
func (d Data) ObservedCells() float64 {
	if d.Sparse != nil && !d.Listed {
		return dims.Volume(d.Shape) - float64(d.Missing)
	}
	return float64(d.Count())
}

// List returns the sparse tensor of so many entries, if it fits in memory.
func List(shape []int, count int, entries iter.Seq2[[]int, float64]) (*tensor.Sparse, error) {
	if err := memory.Check(float64(count) * float64(len(shape)+1)); err != nil {
		return nil, fmt.Errorf("listing %d cells %w", count, err)
	}
	indices, values := make([]int, 0, count*len(shape)), make([]float64, 0, count)
	for index, v := range entries {
		indices, values = append(indices, index...), append(values, v)
	}
	return tensor.NewSparse(shape, indices, values)
}

// Where yields a 1 for each of a dense tensor's missing cells, or of its observed ones. The index is reused.
func (d Data) Where(missing bool) iter.Seq2[[]int, float64] {
	return func(yield func([]int, float64) bool) {
		index := make([]int, len(d.Shape))
		for offset, v := range d.Cells {
			if math.IsNaN(v) == missing && !yield(dims.Unravel(index, offset, d.Shape), 1) {
				return
			}
		}
	}
}

// All yields the index and value of each cell or entry that is held. The index is reused.
func (d Data) All() iter.Seq2[[]int, float64] {
	if d.Sparse != nil {
		return d.Sparse.All()
	}
	return func(yield func([]int, float64) bool) {
		index := make([]int, len(d.Shape))
		for _, v := range d.Cells {
			if !yield(index, v) {
				return
			}
			for mode := len(index) - 1; mode >= 0; mode-- {
				if index[mode]++; index[mode] < d.Shape[mode] {
					break
				}
				index[mode] = 0
			}
		}
	}
}

var errNoTensor = errors.New("the tensor is nil or empty; make it with tensor.NewDense or tensor.NewSparse")

func inspectDense(t *tensor.Dense, threads *team.Team, slabMode, first int) (Data, error) {
	if t == nil || len(t.Data()) == 0 {
		return Data{}, errNoTensor
	}
	d := Data{Shape: t.Shape(), Cells: t.Data()}
	d.SquaredNorm, d.Missing = sumSquares(d.Cells, threads)
	if d.SquaredNorm > 0 && kernel.Finite(d.SquaredNorm) {
		return d, CheckNorm(math.Sqrt(d.SquaredNorm))
	}

	for offset, v := range d.Cells {
		if math.IsInf(v, 0) {
			index := dims.Unravel(make([]int, len(d.Shape)), offset, d.Shape)
			index[slabMode] += first
			return d, fmt.Errorf("the value at index %v is %v; mark a missing cell with NaN", index, v)
		}
	}
	norm := t.Norm()
	d.SquaredNorm = norm * norm
	return d, CheckNorm(norm)
}

// CheckNorm leaves room for the square of the norm and its rounding error.
func CheckNorm(norm float64) error {
	if norm > 1e140 || 0 < norm && norm < 1e-140 {
		return fmt.Errorf("the tensor's norm is %.3g; scale it to between 1e-140 and 1e140", norm)
	}
	return nil
}

// Map returns a sparse tensor with the same entries, and new values for them.
func (d Data) Map(value func(index []int, v float64) float64) (*tensor.Sparse, error) {
	return List(d.Shape, d.Sparse.Len(), func(yield func([]int, float64) bool) {
		for index, v := range d.Sparse.All() {
			if !yield(index, value(index, v)) {
				return
			}
		}
	})
}

// Zeroed returns a copy of d with 0 in the cells or entries that are chosen.
func (d Data) Zeroed(chosen func(index []int, v float64) bool) (_ Data, err error) {
	value := func(index []int, v float64) float64 {
		if chosen(index, v) {
			return 0
		}
		return v
	}
	if d.Sparse != nil {
		if d.Sparse, err = d.Map(value); err != nil {
			return d, err
		}
		d.SquaredNorm = d.Sparse.Norm() * d.Sparse.Norm()
		return d, nil
	}
	dense, err := tensor.NewDense(d.Shape, nil)
	if err != nil {
		return d, err
	}
	cells := dense.Data()[:0]
	for index, v := range d.All() {
		cells = append(cells, value(index, v))
	}
	d.Cells, d.SquaredNorm = cells, dense.Norm()*dense.Norm()
	return d, nil
}

// Cost returns the number of values that a pass reads.
func (d Data) Cost() float64 {
	if d.Sparse != nil {
		return float64(len(d.Shape) * d.Sparse.Len())
	}
	return float64(len(d.Cells))
}

// Thinned returns a dense tensor as a list if so few of its cells are observed, or
// of a complete one's are nonzero, that CP is faster that way. Else it returns d.
func (d Data) Thinned() Data {
	most := len(d.Cells) / 25
	if most < 100 {
		return d
	}
	kept := func(v float64) bool { return !math.IsNaN(v) && (v != 0 || d.Missing > 0) }
	count := 0
	for _, v := range d.Cells {
		if kept(v) {
			if count++; count > most {
				return d
			}
		}
	}
	sparse, err := List(d.Shape, count, func(yield func([]int, float64) bool) {
		index := make([]int, len(d.Shape))
		for offset, v := range d.Cells {
			if kept(v) && !yield(dims.Unravel(index, offset, d.Shape), v) {
				return
			}
		}
	})
	if err != nil {
		return d
	}
	norm := sparse.Norm()
	return Data{Shape: d.Shape, SquaredNorm: norm * norm, Sparse: sparse, Listed: d.Missing > 0, Missing: d.Missing}
}
