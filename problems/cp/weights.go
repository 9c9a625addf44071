package cp

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// needsAllCells reports whether each cell has a weight, given or found, so that not even a zero can be left out.
func (p *Problem) needsAllCells() bool { return p.options.Weights != nil || p.kind.Clip != nil }

// weigh returns the data as dense cells, with any weights. A cell of weight 0 is missing.
func (p *Problem) weigh(d contract.Data) (_ contract.Data, err error) {
	weights := p.options.Weights
	if weights != nil && !slices.Equal(weights.Shape(), d.Shape) {
		return d, fmt.Errorf("the weights have shape %v, and the tensor %v", weights.Shape(), d.Shape)
	}
	if weights == nil && d.Sparse == nil {
		return d, nil
	}
	dense, err := denseCopy(d)
	if err != nil {
		return d, fmt.Errorf("the %s loss works on all cells, zero or missing: %w", p.kind.Name, err)
	}
	var own []float64
	if weights != nil {
		own = slices.Clone(weights.Data())
	}
	for offset, w := range own {
		switch cell := &dense.Data()[offset]; {
		case w == 0 || math.IsNaN(*cell):
			*cell, own[offset] = math.NaN(), 0
		case !(w > 0 && kernel.Finite(w)):
			return d, fmt.Errorf("the weight at index %v is %v; it must be finite and not negative", dims.Unravel(make([]int, len(d.Shape)), offset, d.Shape), w)
		}
	}
	d, err = contract.InspectPart(dense, p.threads)
	d.Weights = own
	return d, err
}

func denseCopy(d contract.Data) (*tensor.Dense, error) {
	dense, err := tensor.NewDense(d.Shape, nil)
	if err != nil {
		return nil, err
	}
	cells := dense.Data()
	if d.Sparse == nil {
		copy(cells, d.Cells)
		return dense, nil
	}
	for i := 0; d.Listed && i < len(cells); i++ {
		cells[i] = math.NaN()
	}
	for index := range slices.Chunk(d.Hidden, len(d.Shape)) {
		dense.Set(math.NaN(), index...)
	}
	for index, v := range d.All() {
		dense.Set(v, index...)
	}
	return dense, nil
}

// measureWeighted finds the squared norm that a model is likely to have, and the mean weight of that norm.
func (p *Problem) measureWeighted() error {
	d, bound := p.data, math.Inf(1)
	if p.kind.Clip != nil {
		bound = p.kind.Clip(d.Local.Cells)
	}
	plain, weighted := 0.0, 0.0
	for offset, v := range d.Local.Cells {
		square := contract.OrElse(v*v, 0)
		if square > bound*bound {
			square = bound * bound
		}
		plain += square
		if d.Weighted() {
			weighted += d.Local.Weights[offset] * square
		}
	}
	d.SquaredNorm = plain
	if !d.Weighted() || plain == 0 {
		return nil
	}
	d.MeanWeight = weighted / plain
	if weighted == 0 || contract.CheckNorm(math.Sqrt(weighted)) != nil {
		return errors.New("with its weights, the tensor's norm is not between 1e-140 and 1e140; scale them")
	}
	return nil
}
