package optim

import (
	"fmt"
	"time"
)

// Result is the outcome of a run. A measure that the problem does not have, or
// that the run had no need of, is NaN.
type Result struct {
	// X is the last iterate if the run converged or did the MaxIterations that
	// were set, and the best one otherwise.
	X        []float64
	F        float64 // f(X)
	GradNorm float64 // ‖∇f(X)‖₂
	StepNorm float64 // ‖q(X) − X‖₂
	Status   Status  // why the run ended

	Iterations  int           // steps of the accelerator
	Sweeps      int           // calls of q
	Evaluations int           // calls of f, and trials of a [LineFunc]
	Elapsed     time.Duration // wall time

	// Trace has the start and every iteration, if [Settings.Trace] is set.
	Trace []Iteration
}

// String is a report of one line.
func (r Result) String() string {
	return fmt.Sprintf("%v after %d iterations, %d sweeps and %d evaluations: f = %.10g, ‖∇f‖ = %.3g, ‖q(x) − x‖ = %.3g",
		r.Status, r.Iterations, r.Sweeps, r.Evaluations, r.F, r.GradNorm, r.StepNorm)
}

// Iteration describes one iterate, like [Result].
type Iteration struct {
	Index                 int           // 0 for the start
	F, GradNorm, StepNorm float64       // NaN where not measured
	Sweeps, Evaluations   int           // so far
	Elapsed               time.Duration // so far
}

// Status is why a run ended.
type Status int

// The reasons for a run to end. Only Failed and Cancelled come with an error.
const (
	Failed          Status = iota // see the error
	Converged                     // a tolerance is met
	IterationLimit                // Settings.MaxIterations is reached
	EvaluationLimit               // Settings.MaxEvaluations is reached
	SweepLimit                    // Settings.MaxSweeps is reached
	TimeLimit                     // Settings.MaxTime is reached
	Stalled                       // no more progress: usually the tolerance is below rounding
	BadGradient                   // the gradient does not belong to f: see CheckGradient
	Stopped                       // the observer returned ErrStop
	Cancelled                     // the context is done
)

var statusNames = [...]string{
	Failed:          "failed",
	Converged:       "converged",
	IterationLimit:  "iteration limit",
	EvaluationLimit: "evaluation limit",
	SweepLimit:      "sweep limit",
	TimeLimit:       "time limit",
	Stalled:         "stalled",
	BadGradient:     "gradient does not match f (see optim.CheckGradient)",
	Stopped:         "stopped",
	Cancelled:       "cancelled",
}

// Converged reports whether a tolerance was met.
func (s Status) Converged() bool { return s == Converged }

// String returns the status in words.
func (s Status) String() string {
	if s < 0 || int(s) >= len(statusNames) {
		return fmt.Sprintf("Status(%d)", int(s))
	}
	return statusNames[s]
}
