// Package backstage is what a run shares with this module's own accelerators and
// preconditioners, and keeps out of the public API.
package backstage

import "github.com/nlprec/nlprec/internal/vector"

// A Kit belongs to one run.
type Kit struct {
	// Space makes all passes over the run's vectors.
	Space *vector.Space
	// AnyRoot is set for an [Equation].
	AnyRoot bool
}

// A Door is embedded in optim.Run. It exports nothing, so only [Of] can open it.
type Door struct{ kit *Kit }

// NewDoor returns the door to a kit.
func NewDoor(k *Kit) Door { return Door{k} }

func (d Door) open() *Kit { return d.kit }

// Of returns the kit of a run.
func Of(run interface{ open() *Kit }) *Kit { return run.open() }
