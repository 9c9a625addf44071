package shifted

import (
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// The shift μ.
const (
	// firstShift is also the most that a refusal brings: a step over four sweeps.
	firstShift = 0.25
	// leastShift keeps a step below 4e8 sweeps, even where r is the same everywhere.
	leastShift = 1e-8
	// loosen and tighten are its factors on acceptance and on trouble.
	loosen, tighten = 1.0 / 3, 4
	// leastPull is the share of μ by which q must pull along a step. An exact
	// implicit Euler step has a pull of μ, and one towards a saddle less than 0.
	leastPull = 0.25
)

// overRelaxation ω lengthens the part of a sweep that the window cannot explain. A
// q that lowers an f nearly always falls short, while any other may overshoot.
const overRelaxation = 0.5

func (s *state) stepByResidual(next, cur *optim.Point) {
	before, least := setting{s.model.view, s.relaxation}, s.guard.Least()
	s.shortened = false
	s.step(next, cur, false)
	back := s.guard.BringsBack(next, cur, s.shortened)
	if s.guard.Least() < least {
		s.atLeast = before
	}
	if back {
		s.model.startIn(s.atLeast.view)
		s.clock.resume()
		s.relaxation, s.mu = s.atLeast.relaxation, leastShift
	}
}

func (s *state) stepByF(next, cur *optim.Point) { s.step(next, cur, true) }

// step sets next to a proposal and reports true, or else to a plain step from cur.
func (s *state) step(next, cur *optim.Point, byF bool) bool {
	if !kernel.Finite(cur.StepNorm()) {
		next.Set(cur.Q()) // which ends the run, unless an f can still lead on
		if byF {
			next.CopyFrom(cur)
		}
		return false
	}
	if !s.begun && s.heir != nil {
		s.heir.inherit(cur)
	}
	s.begun = true
	s.chooseView(cur, next)
	s.model.standAt(cur)
	s.guard.Watch(s.anchor(cur))
	if s.model.Count > 0 && s.propose(next, cur) {
		if s.guard.Judge(next, cur, byF) {
			s.accept(next)
			return true
		}
		if s.run.Ended() { // which is no fault of the model's
			return false
		}
		s.refuse()
	}
	s.sweep(next, cur, byF)
	return false
}

// chooseView sets the first β, and after one step asks whether x holds scalings.
func (s *state) chooseView(cur, spare *optim.Point) {
	switch m := s.model; {
	case s.steps == 0:
		m.startIn(view{beta: s.relaxation.first(m.space, cur)})
	case s.steps == 1 && !s.relaxation.equation && (scalingTest{s.run, m.space, s.y}).holds(cur, spare):
		m.startIn(view{beta: 1, logarithmic: true})
		s.relaxation.fastest = 0
	}
}

// anchor is the point from which the walls are learnt and measured: the end of q's own
// step, or of a shortened one.
func (s *state) anchor(cur *optim.Point) []float64 {
	if s.model.logarithmic || s.model.beta > 1 && !s.relaxation.equation {
		return cur.Q()
	}
	return s.model.from.image
}

// propose sets next to a proposal that heads for nothing that repels, and that q does not
// oppose. It reports false if there is none, or if the mixing is paused.
func (s *state) propose(next, cur *optim.Point) bool {
	if !s.solve() {
		return false
	}
	if s.lags(cur) {
		s.mu = max(loosen*s.mu, leastShift)
		return false
	}
	for s.placeOpposed(next, cur) {
		if !s.raiseShift(tighten*s.mu) || !s.solve() {
			return false
		}
	}
	return true
}

// solve finds γ, and raises μ until q pulls along the step.
func (s *state) solve() bool {
	for {
		pull := s.model.solve(s.model.Count, s.mu)
		if pull >= leastPull*s.mu || s.guard.AnyRoot() && !math.IsNaN(pull) {
			s.worth = s.clock.worthOf(s.model.gamma)
			return true
		}
		if !s.raiseShift(2 * max(s.mu, s.mu-pull)) {
			return false
		}
	}
}

// raiseShift reports whether the new μ leaves a step of more than a sweep.
func (s *state) raiseShift(mu float64) bool {
	s.mu = 1
	if mu < 1 {
		s.mu = mu
	}
	return mu < 1
}

// lags shows the last solve to the clock, and reports whether the mixing is paused. An f is a
// better judge than the clock, and where any root will do, plain steps need lead nowhere.
func (s *state) lags(cur *optim.Point) bool {
	if s.run.HasObjective() || s.guard.AnyRoot() {
		return false
	}
	s.clock.see(s.worth, s.model.left(), cur.StepNorm())
	return s.clock.paused()
}

// placeOpposed moves next to the last solve's proposal, and reports whether q opposes that.
func (s *state) placeOpposed(next, cur *optim.Point) bool {
	s.model.propose(s.y, s.mu, s.omega)
	s.guard.PlaceFrom(next, s.y, s.anchor(cur), cur.X())
	return !s.guard.AnyRoot() && !s.model.logarithmic && s.guard.Opposed()
}

// fair judges a proposal by its residual, in the model's view.
func (s *state) fair(to, _ *optim.Point) bool {
	a := s.model.answerAt(to)
	return s.guard.Passes(a.growth, a.atStart, a.atEnd)
}

func (s *state) accept(next *optim.Point) {
	s.mu = max(loosen*s.mu, leastShift)
	if s.run.HasObjective() {
		s.omega = overRelaxation
	}
	s.keep(s.model.answerAt(next), false)
}

func (s *state) refuse() {
	// A step far shorter than 1/μ sweeps would not change if μ rose only a little.
	s.mu, s.omega = min(tighten*max(s.mu, 1/s.model.reach()), firstShift), 0
	s.dropInherited()
}

// dropInherited forgets the columns and the fastest mode of another map.
func (s *state) dropInherited() {
	if s.onTrial {
		s.model.Count, s.onTrial = min(s.model.Count, s.steps-settled), false
		s.relaxation.fastest = 0
	}
}

// keep adds the step to the model, and adapts β to its answer.
func (s *state) keep(a *answer, plain bool) {
	if !kernel.Finite(a.response) {
		return
	}
	s.model.keep()
	s.clock.tick(s.worth)
	s.steps, s.response = s.steps+1, a.response
	s.model.setBeta(s.relaxation.after(a, s.model.beta, plain, s.model.Count))
}
