package team

import (
	"context"
	"errors"
	"sync/atomic"
)

// ErrHalted is what work returns that has given up at [Team.Halted].
var ErrHalted = errors.New("the work was interrupted")

// HaltOn makes Halted report whether ctx is done, until the result is called.
func (t *Team) HaltOn(ctx context.Context) (release func()) {
	halted := new(atomic.Bool)
	halted.Store(ctx.Err() != nil)
	stop := context.AfterFunc(ctx, func() { halted.Store(true) })
	t.halted = halted
	return func() { stop(); t.halted = nil }
}

// Halted reports whether long work should give up. It is cheap enough for an inner loop.
func (t *Team) Halted() bool { return t.halted != nil && t.halted.Load() }

// Beside returns another team of the same size, which halts with t.
func (t *Team) Beside() *Team {
	other := New(t.Size())
	other.halted = t.halted
	return other
}
