package precond

import (
	"context"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/optim"
)

// Solver is a short run of an accelerator, as one sweep of another. Keep it short with
// s.MaxIterations or s.MaxSweeps. The outer run counts it as one sweep, and cannot cancel it.
//
// The sweep's result is the run's, whatever its status. A run that ends where it began gives
// a plain sweep instead, so that its own tolerance makes no fixed point. A run that finds no
// point in the domain refuses x, and any other error is the sweep's.
//
// Each run starts afresh, unless s has a History. With the accelerators of this module, only
// the first one allocates.
func Solver(p optim.Problem, a optim.Accelerator, s optim.Settings) optim.Preconditioner {
	if a == nil {
		return failing("the accelerator given to Solver is nil")
	}
	return Func((&solver{Accelerator: a, problem: p, settings: s}).apply)
}

// A solver poses as the accelerator, and so gets hold of the run.
type solver struct {
	optim.Accelerator
	problem  optim.Problem
	settings optim.Settings

	kit       *backstage.Kit
	variables int
}

func (s *solver) Start(r *optim.Run) (optim.Step, error) {
	s.kit = backstage.Of(r)
	s.kit.Repeats = true
	return s.Accelerator.Start(r)
}

func (s *solver) apply(dst, x []float64) error {
	err := s.run(dst, x)
	if f := s.problem.Objective; errors.Is(err, optim.ErrNoGradient) && f != nil {
		// A wrapper hid the ValueFunc.
		s.problem.Objective = optim.ValueFunc(func(x []float64) (float64, error) { return f.Evaluate(x, nil) })
		s.kit = nil
		err = s.run(dst, x)
	}
	if err != nil {
		return fmt.Errorf("precond: the Solver's run of %v: %w", s.Accelerator, err)
	}
	return nil
}

func (s *solver) run(dst, x []float64) error {
	if s.kit == nil || s.kit.Repeat == nil || len(x) != s.variables {
		s.kit, s.variables = nil, len(x)
		clear(dst) // a start that passes every check
		if _, err := optim.Minimize(context.Background(), s.problem, dst, s, s.settings); err != nil {
			return err
		}
	}
	return s.kit.Repeat(dst, x)
}
