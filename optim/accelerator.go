package optim

import "github.com/nlprec/nlprec/internal/backstage"

// An Accelerator is a method and its options. It holds no state of a run, so
// one value serves many runs at once.
type Accelerator interface {
	// Start checks the options and what the problem offers, and returns the
	// method's step for this run. It evaluates nothing.
	Start(r *Run) (Step, error)
	// String returns the method's name.
	String() string
}

// A Step is one iteration: it sets next from the current iterate, which it
// leaves as it is. If next is outside the domain, the run draws it back towards
// cur.
//
// A Step has no errors to handle. Once the run has failed or met a limit, all
// that is not yet computed is NaN and next is dropped; a loop that waits for a
// good value should therefore be bounded, or ask [Run.Ended].
type Step func(next, cur *Point)

// Plain is no acceleration: x ← q(x), or steepest descent if there is no q.
type Plain struct{}

// Start implements [Accelerator].
func (Plain) Start(r *Run) (Step, error) {
	r.kit.Enrol(Plain{}, backstage.InSpace, nil)
	if !r.HasPreconditioner() {
		return (*Point).SetSweep, nil
	}
	return func(next, cur *Point) { next.Set(cur.Q()) }, nil
}

// String returns "plain".
func (Plain) String() string { return "plain" }
