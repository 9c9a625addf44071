package accel

import (
	"github.com/nlprec/nlprec/accel/anderson"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/shifted"
	"github.com/nlprec/nlprec/optim"
)

// Auto is the method for those who do not want to choose. It takes every kind of
// problem, and never lets f rise by more than its rounding.
//
// With a preconditioner and no gradient, it is [shifted.Method]. With both, it is
// Anderson acceleration steered by the gradient, until that meets a boundary or a
// q that raises f, and shifted from there on. With no preconditioner it is
// L-BFGS. Later releases may improve on this.
type Auto struct{}

// gradientMemory is the steps that a method with no preconditioner keeps.
const gradientMemory = 10

// String returns "auto".
func (Auto) String() string { return "auto" }

// Start implements [optim.Accelerator].
func (Auto) Start(r *optim.Run) (optim.Step, error) {
	switch {
	case r.HasPreconditioner() && r.HasGradient():
		return newSteered(r)
	case r.HasPreconditioner():
		return careful(r).Start(r)
	case r.HasGradient() && r.CheckLineSearch() != nil: // a projection
		return anderson.Method{Window: gradientMemory}.Start(r)
	}
	return lbfgs.Method{Memory: gradientMemory}.Start(r)
}

// careful is shifted Anderson, with a window that suits the number of variables.
func careful(r *optim.Run) shifted.Method {
	// While the window fits in the cache, a longer one costs little and saves some sweeps.
	const fewVariables, longWindow = 1 << 14, 30
	if r.Dim() <= fewVariables {
		return shifted.Method{Window: longWindow}
	}
	return shifted.Method{}
}
