package optim

import (
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/internal/history"
)

// A History is what runs have learnt of q: how it has responded to their last steps. Put one in
// [Settings.History], and each run starts from it and adds to it. The zero value is empty.
//
// The next run may be of a changed map, such as the next time step: what misleads is
// dropped. A run that starts where the last one ended, and finds the same q there, simply
// goes on, so a saved History and that x are a checkpoint.
//
// It serves one run at a time, holds the memory of that run's window, and should not be
// copied but through its bytes. Under [Settings.Split], each process has its own.
type History struct{ kept history.History }

// MarshalBinary returns the history in a form that all later releases read. It may also be
// called by an observer, or between the calls of [Mixer.Next].
func (h *History) MarshalBinary() ([]byte, error) {
	if h == nil {
		h = new(History)
	}
	data, err := h.kept.Marshal()
	if err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	return data, nil
}

// UnmarshalBinary replaces the history by a saved one. It refuses one that is damaged,
// and then changes nothing.
func (h *History) UnmarshalBinary(data []byte) error {
	if h == nil {
		return errors.New("optim: the History is nil")
	}
	if err := h.kept.Unmarshal(data); err != nil {
		return fmt.Errorf("optim: %w", err)
	}
	return nil
}

// check returns an error unless the history suits n variables.
func (h *History) check(n int) error {
	if h == nil {
		return nil
	}
	if s := h.kept.State(); !s.Empty() && s.Variables != n {
		return fmt.Errorf("the History is of %d variables, and the start has %d; begin with an empty one", s.Variables, n)
	}
	return nil
}

// returnHistory ends the run's use of its history.
func (r *Run) returnHistory() {
	if r.kit.Keeper != nil {
		r.kit.History.TakeBack(r.kit.Keeper)
	}
}
