package optim

import (
	"fmt"
	"math"
	"time"
)

// Result is the outcome of a run. A measure that the problem does not have, or
// that the run had no need of, is NaN.
type Result struct {
	// X is the last iterate if the run converged or did the MaxIterations that
	// were set, and the best one otherwise. With a [History] it is also the last one
	// at any limit, stop or cancellation, so that the next run can go on from there.
	X        []float64
	F        float64 // f(X)
	GradNorm float64 // ‖∇f(X)‖₂
	StepNorm float64 // ‖q(X) − X‖₂
	Status   Status  // why the run ended
	// Reason says so in a sentence, with what to do about it. Its wording may change.
	Reason string

	Iterations  int           // steps of the accelerator
	Sweeps      int           // calls of q
	Evaluations int           // calls of f, and trials of a [LineFunc]
	Elapsed     time.Duration // wall time

	// Trace has the start and every iteration, if [Settings.Trace] is set.
	Trace []Iteration
}

// String is a report of one line, with the measures that are known and the reason.
func (r Result) String() string {
	text := fmt.Sprintf("%v after %d iterations, %d sweeps and %d evaluations", r.Status, r.Iterations, r.Sweeps, r.Evaluations)
	separator := ": "
	for _, m := range []struct {
		format string
		value  float64
	}{{"f = %.10g", r.F}, {"‖∇f‖ = %.3g", r.GradNorm}, {"‖q(x) − x‖ = %.3g", r.StepNorm}} {
		if !math.IsNaN(m.value) {
			text, separator = text+separator+fmt.Sprintf(m.format, m.value), ", "
		}
	}
	if r.Reason != "" {
		text += ". " + r.Reason
	}
	return text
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
	Stalled                       // x has stopped moving: usually the tolerance is below rounding
	BadGradient                   // the gradient does not belong to f: see CheckGradient
	Stopped                       // the observer returned ErrStop
	Cancelled                     // the context is done
	Diverged                      // x has grown until q's steps are lost in its rounding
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
	Diverged:        "diverged",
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
