package cp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/contract"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// Collinear describes the standard test problem on which ALS is slow (Tomasi and
// Bro 2006; Acar, Dunlavy and Kolda 2011): in every factor, all pairs of columns
// meet at the same small angle.
type Collinear struct {
	Shape      []int
	Rank       int     // at most the smallest size
	Congruence float64 // the cosine of that angle, in [0, 1); the literature uses 0.9
	// The shares of the tensor's squared norm, in per cent, of two kinds of
	// Gaussian noise: the same in every cell, and in proportion to each.
	Noise, ProportionalNoise float64
	Seed                     uint64
}

// Generate returns the tensor, and the model that it is made from.
func (c Collinear) Generate() (*tensor.Dense, Model, error) {
	t, err := tensor.NewDense(c.Shape, nil)
	switch {
	case err != nil:
		return nil, Model{}, err
	case c.Rank < 1 || c.Rank > slices.Min(c.Shape):
		return nil, Model{}, fmt.Errorf("cp: a collinear tensor of shape %v has a rank from 1 to %d, not %d", c.Shape, slices.Min(c.Shape), c.Rank)
	case !(0 <= c.Congruence && c.Congruence < 1):
		return nil, Model{}, fmt.Errorf("cp: the congruence is %g; it must lie in [0, 1)", c.Congruence)
	case !(0 <= min(c.Noise, c.ProportionalNoise) && max(c.Noise, c.ProportionalNoise) < 100):
		return nil, Model{}, fmt.Errorf("cp: the noise levels are %g and %g; they must lie in [0, 100)", c.Noise, c.ProportionalNoise)
	}
	rng := fit.Rand(c.Seed, -1)

	// mix is the symmetric square root of the wanted Gram matrix.
	rank, own := float64(c.Rank), math.Sqrt(1-c.Congruence)
	mix := kernel.New(c.Rank, c.Rank)
	floats.AddConst((math.Sqrt(1+(rank-1)*c.Congruence)-own)/rank, mix.Data)
	addToDiagonal(mix, own)

	var model Model
	var factors []kernel.Mat
	for _, size := range c.Shape {
		basis, factor := kernel.New(c.Rank, size), kernel.New(c.Rank, size)
		for i := range basis.Data {
			basis.Data[i] = rng.NormFloat64()
		}
		linalg.Orthonormalise(basis, factor.Data)
		kernel.Mul(factor, mix, basis)
		factors, model.Factors = append(factors, factor), append(model.Factors, fit.Export(factor))
	}
	cells := t.Data()
	for offset, block := range contract.CPCells(factors) {
		copy(cells[offset:], block)
	}
	addNoise(cells, c.Noise, c.Seed, -2, func(float64) float64 { return 1 })
	addNoise(cells, c.ProportionalNoise, c.Seed, -3, func(cell float64) float64 { return cell })
	return t, model, nil
}

// addNoise draws its numbers twice, first for their norm, to spare a second tensor.
func addNoise(cells []float64, level float64, seed uint64, stream int, spread func(cell float64) float64) {
	if level == 0 {
		return
	}
	rng, squared := fit.Rand(seed, stream), 0.0
	for _, cell := range cells {
		noise := spread(cell) * rng.NormFloat64()
		squared += noise * noise
	}
	rng, scale := fit.Rand(seed, stream), kernel.Norm(cells)/math.Sqrt(squared*(100/level-1))
	for i, cell := range cells {
		cells[i] += scale * spread(cell) * rng.NormFloat64()
	}
}
