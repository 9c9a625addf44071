package shifted

import (
	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/optim"
)

// state is the method during one run.
type state struct {
	run        *optim.Run
	guard      *guard.Guard
	model      *model
	relaxation relaxation
	clock      clock
	y          []float64

	heir *heir // nil without a History

	mu, omega float64
	begun     bool
	steps     int     // that the model has kept
	onTrial   bool    // the columns from before those are of another map
	worth     float64 // of the step being taken, in plain sweeps
	response  float64 // to the last one
	shortened bool    // that one was
	atLeast   setting // at the least residual
}

// A setting is how the method saw q at some point.
type setting struct {
	view
	relaxation
}

// settled is the steps after which the view has been chosen.
const settled = 2

func newState(r *optim.Run, window int) *state {
	kit := backstage.Of(r)
	ring := history.NewRing
	if kit.History != nil {
		ring = kit.History.Ring
	}
	s := &state{
		run: r, guard: guard.New(r), model: newModel(kit.Space, ring(window, r.Dim())), y: memory.Floats(r.Dim()),
		relaxation: relaxation{equation: kit.AnyRoot, hasF: r.HasObjective()}, clock: clock{worths: make([]float64, window)}, mu: firstShift,
	}
	s.guard.Held, s.guard.Fair = s.model.lastChange, s.fair
	if kit.History != nil {
		s.heir = &heir{state: s, history: kit.History, scale: kit.Scale, renewal: newRenewal(kit.Space, s.model.secants)}
		kit.Keeper = s.heir
	}
	kit.OnRestart(s.restart)
	return s
}

func (s *state) restart() {
	s.clock.resume()
	s.relaxation = relaxation{equation: s.relaxation.equation, hasF: s.relaxation.hasF}
	s.mu, s.omega, s.begun, s.steps, s.onTrial = firstShift, 0, false, 0, false
}
