package cp

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/nprand"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// Collinear describes the standard test problem on which ALS is slow (Tomasi and
// Bro 2006; Acar, Dunlavy and Kolda 2011): in every factor, all pairs of columns
// meet at the same small angle.
type Collinear struct {
	Shape      []int   // the mode sizes
	Rank       int     // at most the smallest size
	Congruence float64 // the cosine of that angle, in [0, 1); the literature uses 0.9
	// The shares of the tensor's squared norm, in per cent, of two kinds of
	// Gaussian noise: the same in every cell, and in proportion to each.
	Noise, ProportionalNoise float64
	// Seed starts the random numbers, which are those of NumPy's RandomState.
	Seed uint32
}

// Generate returns the tensor, the model that it is made from, and a start with
// entries uniform in [0, 1).
func (c Collinear) Generate() (t *tensor.Dense, truth, start Model, err error) {
	if t, err = tensor.NewDense(c.Shape, nil); err != nil {
		return nil, truth, start, err
	}
	mix, err := c.mix()
	if err != nil {
		return nil, truth, start, err
	}
	rng := nprand.New(c.Seed)
	var factors []kernel.Mat
	for _, size := range c.Shape {
		basis, factor := kernel.New(c.Rank, size), kernel.New(c.Rank, size)
		basis.TransposeFrom(kernel.View(size, c.Rank, nprand.Draw(size*c.Rank, rng.Normal)))
		linalg.Orthonormalise(basis, factor.Data)
		for r := range c.Rank {
			floats.Scale(math.Copysign(1, basis.Row(r)[0]), basis.Row(r))
		}
		kernel.Mul(factor, mix, basis)
		factors, truth.Factors = append(factors, factor), append(truth.Factors, fit.Export(factor))
	}
	for offset, block := range mttkrp.Cells(factors) {
		copy(t.Data()[offset:], block)
	}
	addNoise(t.Data(), c.Noise, rng, func(float64) float64 { return 1 })
	addNoise(t.Data(), c.ProportionalNoise, rng, func(cell float64) float64 { return cell })
	for _, size := range c.Shape {
		start.Factors = append(start.Factors, mat.NewDense(size, c.Rank, nprand.Draw(size*c.Rank, rng.Uniform)))
	}
	return t, truth, start, nil
}

// mix checks c, and returns the Cholesky factor of the columns' Gram matrix.
func (c Collinear) mix() (kernel.Mat, error) {
	switch most := min(slices.Min(c.Shape), maxRank); {
	case c.Rank < 1 || c.Rank > most:
		return kernel.Mat{}, fmt.Errorf("cp: a collinear tensor of shape %v has a rank from 1 to %d, not %d", c.Shape, most, c.Rank)
	case !(0 <= min(c.Noise, c.ProportionalNoise) && max(c.Noise, c.ProportionalNoise) < 100):
		return kernel.Mat{}, fmt.Errorf("cp: the noise levels are %g and %g; they must lie in [0, 100)", c.Noise, c.ProportionalNoise)
	}
	gram := kernel.New(c.Rank, c.Rank)
	floats.AddConst(c.Congruence, gram.Data)
	for r := range gram.Rows {
		gram.Row(r)[r] += 1 - c.Congruence
	}
	var cholesky mat.Cholesky
	if !(0 <= c.Congruence && c.Congruence < 1) || !cholesky.Factorize(mat.NewSymDense(c.Rank, gram.Data)) {
		return kernel.Mat{}, fmt.Errorf("cp: the congruence is %g; it must lie in [0, 1)", c.Congruence)
	}
	mat.NewDense(c.Rank, c.Rank, gram.Data).Copy(cholesky.RawU().T())
	return gram, nil
}

// addNoise draws its numbers twice, first for their norm, to spare a second tensor.
func addNoise(cells []float64, level float64, rng *nprand.Stream, spread func(cell float64) float64) {
	again, squared := *rng, 0.0
	for _, cell := range cells {
		noise := spread(cell) * rng.Normal()
		squared += noise * noise
	}
	if level == 0 {
		return
	}
	scale := kernel.Norm(cells) / math.Sqrt(squared*(100/level-1))
	for i, cell := range cells {
		cells[i] += scale * spread(cell) * again.Normal()
	}
}
