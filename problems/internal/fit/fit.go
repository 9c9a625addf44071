// Package fit has what the decompositions share: the search over starts, its
// ending, the warnings about the data, and the passing of factors to and from users.
package fit

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// Tolerance is the default bound on the gradient, in its natural unit.
const Tolerance = 1e-9

// Rand returns the random numbers of one start.
func Rand(seed uint64, start int) *rand.Rand { return rand.New(rand.NewPCG(seed, uint64(start))) }

// RelError returns the relative error that goes with a sum of squared differences.
func RelError(misfit, squaredNorm float64) float64 {
	if squaredNorm == 0 {
		return math.Sqrt(misfit)
	}
	return math.Sqrt(max(misfit, 0) / squaredNorm)
}

// CheckLengths returns an error unless each vector has length n.
func CheckLengths(n int, vectors ...[]float64) error {
	for _, x := range vectors {
		if len(x) != n {
			return fmt.Errorf("the problem has %d variables, not %d", n, len(x))
		}
	}
	return nil
}

// CheckEvaluate is CheckLengths with a gradient that may be nil.
func CheckEvaluate(n int, x, grad []float64) error {
	if grad == nil {
		return CheckLengths(n, x)
	}
	return CheckLengths(n, x, grad)
}

// Export returns a factor as users hold it, size × rank.
func Export(factor kernel.Mat) *mat.Dense {
	m := kernel.New(factor.Cols, factor.Rows)
	m.TransposeFrom(factor)
	return mat.NewDense(m.Rows, m.Cols, m.Data)
}

// View sees a user's matrix as the kernels do.
func View(m *mat.Dense) kernel.Mat {
	raw := m.RawMatrix()
	return kernel.Mat{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data}
}

// Import copies a user's factor for a mode to dst, which has the shape wanted.
func Import(dst kernel.Mat, factor *mat.Dense, mode int) error {
	if factor == nil || factor.IsEmpty() {
		return fmt.Errorf("factor %d is missing", mode)
	}
	raw := View(factor)
	if raw.Rows != dst.Cols || raw.Cols != dst.Rows {
		return fmt.Errorf("factor %d is %d×%d; it must be %d×%d", mode, raw.Rows, raw.Cols, dst.Cols, dst.Rows)
	}
	dst.TransposeFrom(raw)
	if !AllFinite(dst.Data) {
		return fmt.Errorf("factor %d holds a value that is not finite", mode)
	}
	return nil
}

// ImportAll returns a model's factors in their own layout.
func ImportAll(factors []*mat.Dense) (contract.Layout, []float64, error) {
	if len(factors) < 2 {
		return contract.Layout{}, nil, fmt.Errorf("a model has at least 2 factors, not %d", len(factors))
	}
	shape, ranks := make([]int, len(factors)), make([]int, len(factors))
	for mode, f := range factors {
		if f != nil {
			shape[mode], ranks[mode] = f.Dims()
		}
	}
	l, err := contract.NewLayout(shape, ranks)
	if err != nil {
		return l, nil, err
	}
	x := make([]float64, l.Len())
	for mode, f := range factors {
		if err := Import(l.Factor(x, mode), f, mode); err != nil {
			return l, nil, err
		}
	}
	return l, x, nil
}

// AllFinite reports whether x has no NaN or infinity.
func AllFinite(x []float64) bool {
	return !slices.ContainsFunc(x, func(v float64) bool { return !kernel.Finite(v) })
}

// LeadsNegative reports whether the entry of x with the largest magnitude is negative.
func LeadsNegative(x []float64) bool { return -slices.Min(x) > slices.Max(x) }

// Full stores a model's cells in a new tensor.
func Full(shape []int, cells func() contract.Cells) (*tensor.Dense, error) {
	t, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	for offset, block := range cells() {
		copy(t.Data()[offset:], block)
	}
	return t, nil
}

// Fill returns t with its missing cells taken from a model's full tensor.
func Fill(t *tensor.Dense, full func() (*tensor.Dense, error)) (*tensor.Dense, error) {
	if t == nil {
		return nil, errors.New("the tensor to complete is nil")
	}
	completed, err := full()
	if err != nil {
		return nil, err
	}
	if !slices.Equal(t.Shape(), completed.Shape()) {
		return nil, fmt.Errorf("the tensor has shape %v, and the model %v", t.Shape(), completed.Shape())
	}
	for i, v := range t.Data() {
		if !math.IsNaN(v) {
			completed.Data()[i] = v
		}
	}
	return completed, nil
}

// Complete is Fill, but leaves missing the cells that the others do not determine
// for a model with these factors.
func Complete(t *tensor.Dense, factors []*mat.Dense, full func() (*tensor.Dense, error)) (*tensor.Dense, error) {
	completed, err := Fill(t, full)
	if err != nil {
		return nil, err
	}
	l, _, err := ImportAll(factors)
	if err != nil {
		return nil, err
	}
	d := contract.Data{Shape: t.Shape(), Cells: t.Data(), Missing: t.Missing()}
	c, offset := NewCoverage(d, l, 0, 0), 0
	for index, v := range d.All() {
		if math.IsNaN(v) && !c.determines(index) {
			completed.Data()[offset] = v
		}
		offset++
	}
	return completed, nil
}
