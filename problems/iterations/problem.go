package iterations

import (
	"cmp"
	"fmt"
	"slices"
	"sync"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// defaultStepTol suits variables of about unit size.
const defaultStepTol = 1e-8

// A Problem is one data set and one start. It keeps scratch space, which its copies
// share, so it serves one goroutine at a time.
type Problem struct {
	// Problem always has a Preconditioner. Its Objective is nil if there is no f,
	// and an [optim.ValueFunc] if there is no gradient. Outside their domain, f and
	// q give NaN.
	optim.Problem
	Start   []float64 // the caller may change it
	StepTol float64   // for [optim.Settings]: the ‖q(x) − x‖₂ that counts as converged

	model             *model
	reference, answer func() []float64 // each computed once
}

func newProblem(name string, m model) Problem {
	m.stepTol = cmp.Or(m.stepTol, defaultStepTol)
	reference := sync.OnceValue(m.reference)
	p := Problem{
		Start: slices.Clone(m.start), StepTol: m.stepTol,
		model: &m, reference: reference, answer: sync.OnceValue(func() []float64 { return m.finish(reference()) }),
	}
	check := func(what string, v []float64) error {
		if len(v) != len(m.start) {
			return fmt.Errorf("iterations: %s has %d variables, and %s has length %d", name, len(m.start), what, len(v))
		}
		return nil
	}
	p.Preconditioner = precond.Func(func(dst, x []float64) error { // which checks dst against x
		if err := check("x", x); err != nil {
			return err
		}
		m.q(dst, x)
		return nil
	})
	evaluate := func(x, grad []float64) (float64, error) {
		err := check("x", x)
		if err == nil && grad != nil {
			err = check("grad", grad)
		}
		if err != nil {
			return 0, err
		}
		return m.f(x, grad), nil
	}
	switch {
	case m.smooth != nil:
		p.Objective = optim.ObjectiveFunc(evaluate)
	case m.value != nil:
		p.Objective = optim.ValueFunc(func(x []float64) (float64, error) { return evaluate(x, nil) })
	}
	return p
}
