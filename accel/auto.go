package accel

import (
	"github.com/nlprec/nlprec/accel/anderson"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/shifted"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/optim"
)

// Auto is the method for those who do not want to choose. It takes every kind of
// problem, and never lets f rise by more than its noise.
//
// With a preconditioner and no gradient, it is [shifted.Method]. With both, and neither
// bounds nor a History, it is Anderson acceleration steered by the gradient, until that leaves the
// domain, q raises f or its step proves too short, and shifted from there on. With no preconditioner it is
// L-BFGS, or L-BFGS-B for bounds. Later releases may improve on this.
type Auto struct{}

// gradientMemory is the steps that a method with no preconditioner keeps.
const gradientMemory = 10

// String returns "auto".
func (Auto) String() string { return "auto" }

// Start implements [optim.Accelerator].
func (Auto) Start(r *optim.Run) (optim.Step, error) {
	step, err := startSuitable(r)
	backstage.Of(r).Enrol(Auto{}, backstage.InSpace, nil)
	return step, err
}

func startSuitable(r *optim.Run) (optim.Step, error) {
	lower, _ := r.Bounds()
	switch {
	case r.HasPreconditioner() && r.HasGradient() && lower == nil && backstage.Of(r).History == nil:
		return newSteered(r)
	case r.HasPreconditioner():
		return careful(r).Start(r)
	}
	step, err := lbfgs.Method{Memory: gradientMemory}.Start(r)
	if err != nil && r.HasGradient() && r.CheckLineSearch() != nil { // a projection
		return anderson.Method{Window: gradientMemory}.Start(r)
	}
	return step, err
}

// careful is shifted Anderson, with a window that suits the number of variables.
func careful(r *optim.Run) shifted.Method {
	const (
		// While the window fits in the cache, a longer one costs little and saves some sweeps.
		fewVariables, longWindow, usualWindow = 1 << 14, 30, 20
		// A run keeps to a gigabyte, or to so many vectors if they are more. Each column
		// of the window is two of those, and the rest are fixed.
		gigabyte, mostVectors, fixedVectors = 1e9 / 8, 34, 16
	)
	n := backstage.Of(r).Space.Total()
	if n <= fewVariables {
		return shifted.Method{Window: longWindow}
	}
	vectors := max(int(gigabyte)/n, mostVectors)
	return shifted.Method{Window: min((vectors-fixedVectors)/2, usualWindow)}
}
