package precond

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// GradientStep returns steepest descent with a fixed step: x − step·∇f(x).
// Here and below, the calls of f are part of the sweep, and do not count as
// evaluations.
func GradientStep(f optim.Objective, step float64) optim.Preconditioner {
	if !positive(step) {
		return failing(fmt.Sprintf("GradientStep needs a positive step, not %g", step))
	}
	return Linear(f, func(dst, grad []float64) error {
		floats.ScaleTo(dst, step, grad)
		return nil
	})
}

// Linear returns x − M⁻¹∇f(x), where solve stores M⁻¹·grad in dst. With it, the
// accelerators are the linearly preconditioned methods.
func Linear(f optim.Objective, solve func(dst, grad []float64) error) optim.Preconditioner {
	if f == nil || solve == nil {
		return failing("the objective or the solver is nil")
	}
	var grad []float64
	return Func(func(dst, x []float64) error {
		grad = zeros(grad, len(x))
		value, err := f.Evaluate(x, grad)
		if err != nil || outside(dst, value) {
			return err
		}
		if err := solve(dst, grad); err != nil {
			return err
		}
		floats.SubTo(dst, x, dst)
		return nil
	})
}

// SteepestDescent returns x − α·∇f(x), with α from a line search.
func SteepestDescent(f optim.Objective, search morethuente.Options) optim.Preconditioner {
	if f == nil {
		return failing("the objective is nil")
	}
	var grad, trialGrad []float64
	return Func(func(dst, x []float64) error {
		grad = zeros(grad, len(x))
		f0, err := f.Evaluate(x, grad)
		if err != nil || outside(dst, f0) {
			return err
		}
		slope0 := -floats.Dot(grad, grad)
		found, err := morethuente.Search(func(step float64) (rise, slope float64, err error) {
			trialGrad = zeros(trialGrad, len(x))
			value, err := f.Evaluate(floats.AddScaledTo(dst, x, -step, grad), trialGrad)
			if errors.Is(err, optim.ErrDomain) {
				value, err = math.NaN(), nil
			}
			rise, slope = value-f0, -floats.Dot(trialGrad, grad)
			if math.Abs(rise) <= 1e-10*math.Abs(f0) { // lost in rounding
				rise = step * (slope0 + slope) / 2
			}
			return rise, slope, err
		}, 0, slope0, search)
		floats.AddScaledTo(dst, x, -found.Step, grad)
		return err
	})
}

// outside marks dst, and reports true, if f is not finite.
func outside(dst []float64, f float64) bool {
	if kernel.Finite(f) {
		return false
	}
	for i := range dst {
		dst[i] = math.NaN()
	}
	return true
}

func zeros(buffer []float64, n int) []float64 {
	buffer = slices.Grow(buffer[:0], n)[:n]
	clear(buffer)
	return buffer
}
