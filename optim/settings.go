package optim

import (
	"errors"
	"fmt"
	"time"
)

// Settings say when a run ends and who watches it. The zero value works.
//
// A run has converged when any tolerance that is set is met. With none set, it
// aims to bring ‖∇f‖₂ (or, with no gradient, ‖q(x) − x‖₂) below 1e-8, both
// absolutely and relative to the start; where rounding prevents one of the two,
// the other will do. A step that is small only because x has grown too large to
// show it meets no tolerance.
type Settings struct {
	GradTol       float64 // on ‖∇f‖₂
	RelGradTol    float64 // on ‖∇f‖₂ over its value at the start
	GradTolPerVar float64 // on ‖∇f‖₂ over the number of variables
	GradTolInf    float64 // on the largest entry of ∇f
	StepTol       float64 // on ‖q(x) − x‖₂
	RelStepTol    float64 // on ‖q(x) − x‖₂ over ‖x‖₂
	StepTolInf    float64 // on the largest entry of q(x) − x
	// RelFTol is on the change of f in one iteration, over |f|. A slow stretch meets
	// it as a minimum does.
	RelFTol float64

	MaxIterations  int           // default 10,000
	MaxEvaluations int           // calls of f; default no limit
	MaxSweeps      int           // calls of q; default no limit
	MaxTime        time.Duration // default no limit

	// Scale has each variable's typical size, for variables in unlike units; it may be
	// some five times off. The run then works on x/Scale: the accelerator mixes those
	// variables, and all steps, gradients and tolerances are measured in them. f, q,
	// bounds, the observer and [Result.X] have x itself. The default is all ones.
	Scale []float64

	// History, unless nil, is what earlier runs have learnt of q. This run starts from it and
	// adds to it. Only auto and shifted keep one.
	History *History

	// Split, unless nil, joins processes that each hold a part of x, of any length or none. All of
	// them make the same call. The start, bounds, Scale, q, the gradient, the observer and
	// [Result.X] have this process's part, while f, norms and tolerances are of the whole. f and q
	// are called in all processes at once, so they may exchange what they need.
	Split Reducer

	// Threads bounds those that the accelerator uses on long vectors; default all
	// processors. It never changes a result, and f and q are never called at once.
	Threads int

	// Observer sees the start and each iterate x, which it may neither change
	// nor keep. It ends the run by returning an error, or [ErrStop].
	Observer func(it Iteration, x []float64) error

	// Trace asks for [Result.Trace].
	Trace bool

	// Unmonitored runs to a limit with no test for convergence, and evaluates
	// only the start, the end and what the accelerator asks for. It is for timing.
	Unmonitored bool
}

// ErrStop, returned by an observer, ends the run with status [Stopped] and no error.
var ErrStop = errors.New("stop")

const defaultMaxIterations = 10_000

func (s Settings) hasGradTol() bool {
	return s.GradTol > 0 || s.RelGradTol > 0 || s.GradTolPerVar > 0 || s.GradTolInf > 0
}

func (s Settings) hasStepTol() bool { return s.StepTol > 0 || s.RelStepTol > 0 || s.StepTolInf > 0 }

func (s Settings) hasTolerance() bool { return s.hasGradTol() || s.hasStepTol() || s.RelFTol > 0 }

func (s Settings) validate() error {
	for _, field := range []struct {
		name  string
		value float64
	}{
		{"GradTol", s.GradTol}, {"RelGradTol", s.RelGradTol}, {"GradTolPerVar", s.GradTolPerVar}, {"GradTolInf", s.GradTolInf},
		{"StepTol", s.StepTol}, {"RelStepTol", s.RelStepTol}, {"StepTolInf", s.StepTolInf}, {"RelFTol", s.RelFTol},
		{"MaxIterations", float64(s.MaxIterations)}, {"MaxEvaluations", float64(s.MaxEvaluations)},
		{"MaxSweeps", float64(s.MaxSweeps)}, {"MaxTime", s.MaxTime.Seconds()}, {"Threads", float64(s.Threads)},
	} {
		if !(field.value >= 0) {
			return fmt.Errorf("the value of Settings.%s is %g; it must be positive, or 0 for the default", field.name, field.value)
		}
	}
	return nil
}
