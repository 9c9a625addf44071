// Package backstage is what a run shares with this module's own accelerators and
// preconditioners, and keeps out of the public API.
package backstage

import (
	"fmt"

	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/vector"
)

// A Kit belongs to one run.
type Kit struct {
	// Space makes all passes over the run's vectors, and all sums over processes.
	Space *vector.Space
	// AnyRoot is set for an [Equation].
	AnyRoot bool

	// History is the user's, or nil. A method that keeps one sets Keeper.
	History *history.History
	Keeper  history.Keeper
	// Scale is the user's, or nil.
	Scale []float64

	// Repeats, set in Start, asks for no run now, but for Repeat.
	Repeats bool
	// Repeat makes a whole run from x, and stores its end in dst.
	Repeat func(dst, x []float64) error

	method   fmt.Stringer
	splits   bool
	restarts []func()
}

// Where a method's sums are made.
const (
	InSpace = true  // all go through the Space, so x may be split
	Locally = false // some do not
)

// Enrol is called in Start by each method of this module. restart, unless nil, makes its
// step forget the last run, and allocates nothing. A method that starts another enrols after it.
func (k *Kit) Enrol(method fmt.Stringer, sums bool, restart func()) {
	k.method, k.splits = method, sums
	k.OnRestart(restart)
}

// OnRestart adds to what [Kit.Restart] does.
func (k *Kit) OnRestart(restart func()) {
	if k.Repeats && restart != nil {
		k.restarts = append(k.restarts, restart)
	}
}

// Knows reports whether the run's accelerator is the one that has enrolled, and not another built on it.
func (k *Kit) Knows(a fmt.Stringer) bool { return k.method != nil && k.method.String() == a.String() }

// Splits reports whether the run's accelerator works on an x that is split among processes.
func (k *Kit) Splits(a fmt.Stringer) bool { return k.Knows(a) && k.splits }

// Restart makes a known accelerator ready for another run.
func (k *Kit) Restart() {
	for _, restart := range k.restarts {
		restart()
	}
}

// Dismiss forgets the accelerator, before it is started anew.
func (k *Kit) Dismiss() { k.restarts = k.restarts[:0] }

// A Door is embedded in optim.Run. It exports nothing, so only [Of] can open it.
type Door struct{ kit *Kit }

// NewDoor returns the door to a kit.
func NewDoor(k *Kit) Door { return Door{k} }

func (d Door) open() *Kit { return d.kit }

// Of returns the kit of a run.
func Of(run interface{ open() *Kit }) *Kit { return run.open() }
