// Package optim defines problems and accelerators, and has the one loop that
// runs them.
//
// A [Problem] is an objective f and a simple, slow iteration q, the
// preconditioner. [Minimize] hands both to an [Accelerator] and owns everything
// else: stopping, counting, observing and cancelling. The accelerators are in
// package accel and below it; [Run], [Point] and [Line] are for those who write
// their own. A [Mixer] does the same for a loop that stays in its caller's hands.
package optim

import "errors"

// A Problem is what [Minimize] solves. Either field may be nil: without a
// Preconditioner an accelerator is the textbook gradient method, and without an
// Objective it seeks a fixed point x = q(x).
type Problem struct {
	Objective      Objective      // f
	Preconditioner Preconditioner // q
}

// An Objective is the function f to be minimised.
type Objective interface {
	// Evaluate returns f(x) and, unless grad is nil, stores the gradient there.
	// An f that is not finite, or [ErrDomain], means that x is outside the domain;
	// any other error ends the run. Evaluate may neither change x nor keep either slice.
	Evaluate(x, grad []float64) (float64, error)
}

// A Preconditioner is one step q of a simple iteration: a sweep.
type Preconditioner interface {
	// Apply stores q(x) in dst. A NaN there, or [ErrDomain], means that x is outside
	// the domain; any other error ends the run. Apply may neither change x nor keep
	// either slice.
	Apply(dst, x []float64) error
}

// ErrDomain is what f or q returns, itself or wrapped, for an x where it is not
// defined. The step to x is then shortened or refused, and the run goes on.
var ErrDomain = errors.New("the point is outside the domain")

// ObjectiveFunc makes a function an [Objective].
type ObjectiveFunc func(x, grad []float64) (float64, error)

// Evaluate calls f.
func (f ObjectiveFunc) Evaluate(x, grad []float64) (float64, error) {
	if f == nil {
		return 0, errors.New("the ObjectiveFunc is nil")
	}
	return f(x, grad)
}

// ValueFunc makes a function an [Objective] with no gradient.
type ValueFunc func(x []float64) (float64, error)

// ErrNoGradient is what an [Objective] returns when asked for a gradient that
// it does not have.
var ErrNoGradient = errors.New("the objective has no gradient")

// Evaluate calls f, or returns [ErrNoGradient] if grad is not nil.
func (f ValueFunc) Evaluate(x, grad []float64) (float64, error) {
	if f == nil {
		return 0, errors.New("the ValueFunc is nil")
	}
	if grad != nil {
		return 0, ErrNoGradient
	}
	return f(x)
}

// Traits are what an objective may tell about itself. Every field is optional.
type Traits struct {
	// Noise returns a bound on the rounding error of the latest f. Changes of f
	// below it are judged by slopes instead. The default is a guess from the
	// values met so far.
	Noise func() float64

	// Line prepares cheap evaluations along x + step·dir for a line search. Its
	// result is used until the next call of the objective or preconditioner.
	Line func(x, dir []float64) (LineFunc, error)

	// Project moves x to the nearest point that meets the constraints. With it,
	// Evaluate stores the projected gradient, and the preconditioner keeps to
	// the constraints. [Problem.WithProjection] asks neither.
	Project func(x []float64)

	// Reducer joins the processes that evaluate the objective together. They
	// then stop together, for whatever reason one of them has.
	Reducer Reducer
}

// LineFunc returns f(x + step·dir) − f(x) and its derivative in step.
type LineFunc func(step float64) (rise, slope float64)

// A TraitObjective is an [Objective] with [Traits]. A type that embeds one and
// changes its Evaluate has to change its Traits to match.
type TraitObjective interface {
	Objective
	// Traits is called once, at the start of a run.
	Traits() Traits
}

// WithTraits returns f with the given traits.
func WithTraits(f Objective, t Traits) TraitObjective { return withTraits{f, t} }

type withTraits struct {
	f      Objective
	traits Traits
}

func (w withTraits) Evaluate(x, grad []float64) (float64, error) {
	if w.f == nil {
		return 0, errNilObjective
	}
	return w.f.Evaluate(x, grad)
}

func (w withTraits) Traits() Traits { return w.traits }

var errNilObjective = errors.New("the objective is nil")

func traitsOf(f Objective) Traits {
	if t, ok := f.(TraitObjective); ok {
		return t.Traits()
	}
	return Traits{}
}
