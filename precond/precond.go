// Package precond has ready-made preconditioners, and ways to combine them.
//
// Those that its functions return keep scratch space, so each serves one run at
// a time. A bad argument is reported by the first Apply.
package precond

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// Func makes a function, which stores q(x) in dst, an [optim.Preconditioner].
type Func func(dst, x []float64) error

// Apply calls q.
func (q Func) Apply(dst, x []float64) error {
	switch {
	case q == nil:
		return errors.New("precond: the Func is nil")
	case len(dst) != len(x):
		return fmt.Errorf("precond: dst has length %d, and x %d", len(dst), len(x))
	}
	return q(dst, x)
}

// InPlace makes a function, which replaces x by q(x), an [optim.Preconditioner].
func InPlace(sweep func(x []float64) error) optim.Preconditioner {
	if sweep == nil {
		return failing("the function given to InPlace is nil")
	}
	return Func(func(dst, x []float64) error {
		copy(dst, x)
		return sweep(dst)
	})
}

// Root is x − F(x), for solving the equations F(x) = 0. F stores its value in dst.
//
// Any root will do, and F may have any sign and scale: auto, shifted and newton find the
// direction and length of a step themselves. A run's step is F itself, so
// [optim.Settings.StepTol] bounds ‖F(x)‖₂. Bounds keep the search within them, and do not
// make a root of a point where F is not 0.
func Root(F func(dst, x []float64) error) optim.Preconditioner {
	if F == nil {
		return failing("the function given to Root is nil")
	}
	return backstage.Equation(Func(F).Apply)
}

// Chain applies each preconditioner in turn to the result of the one before.
func Chain(qs ...optim.Preconditioner) optim.Preconditioner {
	if len(qs) == 0 || slices.Contains(qs, nil) {
		return failing("Chain needs at least one preconditioner, and none may be nil")
	}
	qs = slices.Clone(qs)
	return sequence(len(qs), func(i int) optim.Preconditioner { return qs[i] })
}

// Repeat applies q several times, as one sweep.
func Repeat(q optim.Preconditioner, times int) optim.Preconditioner {
	if q == nil || times < 1 {
		return failing(fmt.Sprintf("Repeat needs a preconditioner and a count of at least 1, not %d", times))
	}
	return sequence(times, func(int) optim.Preconditioner { return q })
}

func sequence(n int, stage func(i int) optim.Preconditioner) Func {
	var between []float64
	return func(dst, x []float64) error {
		err := stage(0).Apply(dst, x)
		for i := 1; i < n && err == nil && kernel.Finite(kernel.Norm(dst)); i++ {
			between = append(between[:0], dst...)
			err = stage(i).Apply(dst, between)
		}
		return err
	}
}

// Damp returns x + weight·(q(x) − x). A weight above 1 over-relaxes.
func Damp(q optim.Preconditioner, weight float64) optim.Preconditioner {
	if q == nil || !positive(weight) {
		return failing(fmt.Sprintf("Damp needs a preconditioner and a positive weight, not %g", weight))
	}
	if F, ok := q.(backstage.Equation); ok {
		return Root(func(dst, x []float64) error {
			err := F(dst, x)
			floats.Scale(weight, dst)
			return err
		})
	}
	return Func(func(dst, x []float64) error {
		if err := q.Apply(dst, x); err != nil {
			return err
		}
		floats.Sub(dst, x)
		floats.AddScaledTo(dst, x, weight, dst)
		return nil
	})
}

func positive(v float64) bool { return v > 0 && kernel.Finite(v) }

func failing(reason string) Func {
	return func(_, _ []float64) error { return errors.New("precond: " + reason) }
}
