// Package fit has what the CP and Tucker decompositions share.
package fit

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// Tolerance is the default bound on the gradient, in its natural unit.
const Tolerance = 1e-9

// Rand returns the random numbers of one start.
func Rand(seed uint64, start int) *rand.Rand { return rand.New(rand.NewPCG(seed, uint64(start))) }

// A Problem is both halves of an optim.Problem.
type Problem interface {
	optim.Objective
	optim.Preconditioner
	GradTol() float64
}

// Best minimises p from each of several starts and returns the lowest run. An
// error, or a stop by the observer, skips the starts that remain.
func Best(ctx context.Context, p Problem, a optim.Accelerator, s optim.Settings, starts int, start func(k int) []float64) (optim.Result, error) {
	if [...]float64{s.GradTol, s.RelGradTol, s.GradTolPerVar, s.GradTolInf, s.StepTol, s.RelStepTol, s.StepTolInf, s.RelFTol} == [8]float64{} {
		s.GradTol = p.GradTol()
	}
	var best optim.Result
	for k := range max(starts, 1) {
		run, err := optim.Minimize(ctx, optim.Problem{Objective: p, Preconditioner: p}, start(k), a, s)
		// Between runs that reach one minimum, rounding should not pick one that did not converge.
		tie := math.Abs(run.F-best.F) <= 1e-10*math.Abs(best.F) && run.Status.Converged() != best.Status.Converged()
		if k == 0 || tie && run.Status.Converged() || !tie && run.F < best.F {
			best = run
		}
		if err != nil || run.Status == optim.Stopped {
			best.Status, best.Reason = run.Status, run.Reason
			return best, err
		}
	}
	return best, nil
}

// RelError returns the relative error that goes with a sum of squared differences.
func RelError(misfit, squaredNorm float64) float64 {
	if squaredNorm == 0 {
		return math.Sqrt(misfit)
	}
	return math.Sqrt(max(misfit, 0) / squaredNorm)
}

// Runaway returns a warning if a model, of the given squared norm, is far larger
// in the missing cells than the data is in the others.
func Runaway(d contract.Data, squaredModel float64, remedy string) []string {
	if d.Missing == 0 {
		return nil
	}
	perObserved := d.SquaredNorm / float64(len(d.Cells)-d.Missing)
	if ratio := math.Sqrt((squaredModel - d.SquaredNorm) / float64(d.Missing) / perObserved); ratio > 10 {
		return []string{fmt.Sprintf("the model is %.0f times as large in the missing cells as the data is in the others, so it has probably diverged there; try %s", ratio, remedy)}
	}
	return nil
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

// Import copies a user's factor for a mode to dst, which has the shape wanted.
func Import(dst kernel.Mat, factor *mat.Dense, mode int) error {
	if factor == nil || factor.IsEmpty() {
		return fmt.Errorf("factor %d is missing", mode)
	}
	raw := factor.RawMatrix()
	if raw.Rows != dst.Cols || raw.Cols != dst.Rows {
		return fmt.Errorf("factor %d is %d×%d; it must be %d×%d", mode, raw.Rows, raw.Cols, dst.Cols, dst.Rows)
	}
	dst.TransposeFrom(kernel.Mat{Rows: raw.Rows, Cols: raw.Cols, Stride: raw.Stride, Data: raw.Data})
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

// Complete returns t with its missing cells taken from a model's full tensor.
func Complete(t *tensor.Dense, full func() (*tensor.Dense, error)) (*tensor.Dense, error) {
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
