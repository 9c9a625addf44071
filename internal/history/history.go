// Package history is what shifted Anderson has learnt of a map, as it passes from one run
// to the next, and as bytes. optim.History is its public face.
package history

import "github.com/nlprec/nlprec/internal/vector"

// MaxColumns bounds a window.
const MaxColumns = 1000

// A Ring holds the changes of q and of the residual r over the last steps. One slot is spare.
type Ring struct {
	Q, R  vector.Rows
	Head  int     // the spare slot
	Count int     // of the changes
	Unit  float64 // a power of two, by which they are multiplied to keep squares in range
}

// NewRing returns an empty ring for a window of changes of n variables.
func NewRing(window, n int) Ring {
	return Ring{Q: vector.NewRows(window+1, n), R: vector.NewRows(window+1, n), Unit: 1}
}

// Slot returns where the j-th newest change is.
func (r *Ring) Slot(j int) int {
	if j >= r.Head {
		return r.Head - 1 - j + r.Q.Len()
	}
	return r.Head - 1 - j
}

// CopyFrom replaces the changes by the newest of another ring's, for n variables.
func (r *Ring) CopyFrom(src *Ring, n int) {
	if r.Q.Shares(&src.Q) {
		*r = *src
		return
	}
	r.Count, r.Unit = min(src.Count, r.Q.Len()-1), src.Unit
	r.Head = r.Count
	if r.Count == 0 {
		return
	}
	for lo, hi := range vector.Blocks(n) {
		for _, pair := range [...][2]*vector.Rows{{&r.Q, &src.Q}, {&r.R, &src.R}} {
			to, from := pair[0].Block(lo, hi), pair[1].Block(lo, hi)
			for j := range r.Count {
				copy(to.Row(r.Slot(j)), from.Row(src.Slot(j)))
			}
		}
	}
}

// A State is all that is kept. Its zero value is empty.
type State struct {
	Ring
	Variables int
	Scale     []float64 // of the variables; empty if all are 1

	Sides []uint8 // for each variable, the walls that q has never taken it across

	Equation, Logarithmic bool
	Walled, Whole         bool // those walls are kept to; by shortening whole steps
	Beta, Mu, Omega       float64
	Fastest               float64 // the largest ‖Δr‖/‖Δx‖ seen
	LastStep              float64 // ‖q(x) − x‖ where the run ended

	// For each change, the newest first: how remote its start is, and the plain sweeps that it is worth.
	Remoteness, Worths []float64
}

// Empty reports whether no run has added to s.
func (s *State) Empty() bool { return s.Beta == 0 }

// A Keeper is the run that works on a history.
type Keeper interface {
	// Save stores what it knows in s, whose ring is then the keeper's own.
	Save(s *State)
}

// A History is a state, and the run that has it while there is one.
type History struct {
	state  State
	keeper Keeper
}

// State returns the present state, even in the middle of a run.
func (h *History) State() *State {
	if h.keeper != nil {
		h.keeper.Save(&h.state)
	}
	return &h.state
}

// Ring returns a ring for a window of changes of n variables. That is the history's own, if it
// fits and no unfinished run has it, so that a long series of runs needs only one.
func (h *History) Ring(window, n int) Ring {
	if s := &h.state; h.keeper == nil && s.Q.Len() == window+1 && s.Variables == n {
		return s.Ring
	}
	return NewRing(window, n)
}

// Lend hands the state to a run.
func (h *History) Lend(k Keeper) *State {
	s := h.State()
	h.keeper = k
	return s
}

// TakeBack ends a run's loan, unless a later run has taken over.
func (h *History) TakeBack(k Keeper) {
	if h.keeper == k {
		h.State()
		h.keeper = nil
	}
}
