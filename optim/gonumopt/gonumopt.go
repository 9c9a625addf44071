// Package gonumopt converts objectives to and from the Problem of
// gonum.org/v1/gonum/optimize.
package gonumopt

import (
	"errors"
	"fmt"
	"math"

	"gonum.org/v1/gonum/optimize"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// Objective returns the objective of p, which has no gradient if p.Grad is nil.
// An error or a final status from p.Status ends the run with an error.
func Objective(p optimize.Problem) optim.Objective {
	value := func(x []float64) (float64, error) {
		if p.Func == nil {
			return 0, errors.New("gonumopt: the problem's Func is nil")
		}
		if p.Status != nil {
			if status, err := p.Status(); err != nil {
				return 0, err
			} else if status != optimize.NotTerminated {
				return 0, fmt.Errorf("gonumopt: the problem has status %v", status)
			}
		}
		return p.Func(x), nil
	}
	if p.Grad == nil {
		return optim.ValueFunc(value)
	}
	return optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		f, err := value(x)
		if err == nil && grad != nil && kernel.Finite(f) {
			p.Grad(grad, x)
		}
		return f, err
	})
}

// Problem returns f as a gonum problem, for one run with no concurrency. Func
// and Grad at one point share a call of f. The first error of f ends the run,
// through the problem's Status.
func Problem(f optim.Objective) optimize.Problem {
	_, valueOnly := f.(optim.ValueFunc)
	last := &evaluation{objective: f, valueOnly: valueOnly}
	if f == nil {
		last.err = errors.New("gonumopt: the objective is nil")
	}
	p := optimize.Problem{
		Func: func(x []float64) float64 { return last.at(x).f },
		Status: func() (optimize.Status, error) {
			if last.err != nil {
				return optimize.Failure, last.err
			}
			return optimize.NotTerminated, nil
		},
	}
	if !valueOnly {
		p.Grad = func(grad, x []float64) { copy(grad, last.at(x).grad) }
	}
	return p
}

type evaluation struct {
	objective optim.Objective
	valueOnly bool
	x, grad   []float64
	f         float64
	err       error
}

func (e *evaluation) at(x []float64) *evaluation {
	if e.err == nil && !kernel.Same(x, e.x) {
		if e.x = append(e.x[:0], x...); !e.valueOnly {
			e.grad = append(e.grad[:0], x...)
			clear(e.grad)
		}
		e.f, e.err = e.objective.Evaluate(x, e.grad)
	}
	if e.err != nil {
		e.f = math.NaN()
	}
	return e
}
