package serve

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// A solveRequest is for a run of [optim.Minimize] on functions that the client has.
type solveRequest struct {
	Start, Lower, Upper, Scale *array
	History                    *blob // with no bytes for an empty one
	Method                     string

	// What the client can answer. Root says that its sweep is the F of F(x) = 0.
	Sweep, Root, Value, Gradient, Iterate bool

	StepTol, RelStepTol, GradTol, RelFTol             float64
	MaxIterations, MaxSweeps, MaxEvaluations, Threads int
	MaxTime                                           time.Duration
}

type solveResult struct {
	X                               *array
	Measures                        *array // f, and the norms of the gradient and the step: JSON has no NaN
	History                         *blob
	Converged                       bool
	Status, Reason                  string
	Iterations, Sweeps, Evaluations int
}

func (r *solveRequest) run(ctx context.Context, c *call) (*solveResult, error) {
	method, methodErr := accel.Parse(r.Method)
	x0, startErr := c.floats(r.Start)
	problem, problemErr := r.problem(c)
	settings, settingsErr := r.settings(c)
	if err := errors.Join(methodErr, startErr, problemErr, settingsErr); err != nil {
		return nil, err
	}
	run, err := optim.Minimize(ctx, problem, x0, method, settings)
	if errors.Is(err, errLeft) {
		run.Status, run.Reason = optim.Stopped, "The caller has stopped the run; go on from Result.X."
		run.Sweeps-- // the last was asked for, and not made
	} else if err != nil {
		return nil, err
	}
	result := &solveResult{
		X: c.returnVector(run.X), Measures: c.returnVector([]float64{run.F, run.GradNorm, run.StepNorm}),
		Converged: run.Status.Converged(), Status: run.Status.String(), Reason: run.Reason,
		Iterations: run.Iterations, Sweeps: run.Sweeps, Evaluations: run.Evaluations,
	}
	if settings.History != nil {
		saved, err := settings.History.MarshalBinary()
		if err != nil {
			return nil, err
		}
		result.History = c.returnBytes(saved)
	}
	return result, nil
}

func (r *solveRequest) problem(c *call) (p optim.Problem, err error) {
	client := &remote{link: c.link}
	if r.Root {
		p.Preconditioner = precond.Root(client.sweep)
	} else if r.Sweep {
		p.Preconditioner = precond.Func(client.sweep)
	}
	if r.Gradient {
		p.Objective = optim.ObjectiveFunc(client.evaluate)
	} else if r.Value {
		p.Objective = optim.ValueFunc(func(x []float64) (float64, error) { return client.evaluate(x, nil) })
	}
	lower, lowerErr := c.floats(r.Lower)
	upper, upperErr := c.floats(r.Upper)
	if lower != nil || upper != nil {
		p = p.WithBounds(lower, upper)
	}
	return p, errors.Join(lowerErr, upperErr)
}

func (r *solveRequest) settings(c *call) (s optim.Settings, err error) {
	s = optim.Settings{
		StepTol: r.StepTol, RelStepTol: r.RelStepTol, GradTol: r.GradTol, RelFTol: r.RelFTol, Threads: r.Threads,
		MaxIterations: r.MaxIterations, MaxSweeps: r.MaxSweeps, MaxEvaluations: r.MaxEvaluations, MaxTime: r.MaxTime,
	}
	if r.Iterate {
		s.Observer = (&remote{link: c.link}).observe
	}
	if s.Scale, err = c.floats(r.Scale); err != nil || r.History == nil {
		return s, err
	}
	s.History = new(optim.History)
	saved, err := c.bytes(*r.History)
	if err != nil || len(saved) == 0 {
		return s, err
	}
	return s, s.History.UnmarshalBinary(saved)
}

var errLeft = errors.New("the client has left the run")

// A remote has the client's functions.
type remote struct {
	link *link
	f    [1]float64
}

func (r *remote) sweep(dst, x []float64) error { return r.ask(kindSweep, x, dst, nil) }

func (r *remote) evaluate(x, grad []float64) (float64, error) {
	question := kindGradient
	if grad == nil {
		question = kindValue
	}
	err := r.ask(question, x, r.f[:], grad)
	return r.f[0], err
}

func (r *remote) observe(it optim.Iteration, x []float64) error {
	if it.Index == 0 {
		return nil
	}
	err := r.ask(kindIterate, x, nil, nil)
	if errors.Is(err, errLeft) {
		return optim.ErrStop
	}
	return err
}

// ask stores the answer in first and second, whose lengths say what it must hold.
func (r *remote) ask(question kind, x, first, second []float64) error {
	l := r.link
	l.send(question, bytesOf(x))
	if l.err != nil {
		return l.err
	}
	switch reply, size, err := l.next(); {
	case err != nil:
		return err
	case reply == kindOutside && size == 0:
		return optim.ErrDomain
	case reply == kindStop && size == 0:
		return errLeft
	case reply != kindAnswer || size != 8*uint64(len(first)+len(second)):
		return l.broken(fmt.Errorf("a frame of kind %d and %d bytes came in place of %d values", reply, size, len(first)+len(second)))
	}
	if err := l.read(bytesOf(first)); err != nil {
		return err
	}
	return l.read(bytesOf(second))
}
