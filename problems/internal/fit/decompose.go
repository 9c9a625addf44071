package fit

import (
	"cmp"
	"context"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// An Ending turns the best run of a search into a model of type M.
type Ending[M any] struct {
	Model    func(x []float64) (M, error)
	Measure  func(m M, run optim.Result) (Quality, error)
	Warnings func(m M, r Result) Warnings
}

// Quality is how well a model fits, found with more care than a run takes over f.
type Quality struct {
	F        float64
	RelError float64
	Deviance float64 // 0 if the loss has none
	Error    float64 // whichever of those two compares the starts
}

// LeastSquares returns the quality of a model with ‖T − model‖² = misfit.
func LeastSquares(misfit, squaredNorm float64) Quality {
	relError := RelError(misfit, squaredNorm)
	return Quality{F: misfit / 2, RelError: relError, Error: relError}
}

// A Result is the best run of a search, with the verdict on its model.
type Result struct {
	Outcome
	RelError, Deviance float64
	Ridge              float64 // set by [WithRidge]
	Warnings           Warnings
}

// Decompose runs the search and ends it. If a run ends with an error once it has
// begun, the best model so far comes with that error.
func Decompose[M any](ctx context.Context, a optim.Accelerator, s *Search, end Ending[M]) (M, Result, error) {
	var none M
	outcome, runErr := s.run(ctx, a)
	r := Result{Outcome: outcome}
	if !kernel.Finite(r.F) {
		return none, r, runErr
	}
	model, err := end.Model(r.X)
	if err != nil {
		return none, r, cmp.Or(runErr, err)
	}
	quality, err := end.Measure(model, r.Result)
	if err != nil {
		return none, r, cmp.Or(runErr, err)
	}
	r.F, r.RelError, r.Deviance, r.Errors[r.best] = quality.F, quality.RelError, quality.Deviance, quality.Error
	r.Warnings = end.Warnings(model, r)
	r.Warnings.explain(&r.Result)
	return model, r, runErr
}
