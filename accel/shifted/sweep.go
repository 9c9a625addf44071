package shifted

import "github.com/nlprec/nlprec/optim"

const (
	// A plain step in a pause is over-relaxed, if the last response was below this.
	weakResponse = 0.7
	// shortenings of a plain step that raises f leave 1e-12 of it. Any shorter, and f could not tell.
	shortenings = 30
)

// sweep takes a plain step, as short as it must be. If no length will do, next is cur.
func (s *state) sweep(next, cur *optim.Point, byF bool) {
	s.worth = 1
	if s.clock.paused() && s.response < weakResponse {
		s.worth += overRelaxation
	}
	began := s.model.view
	for i := 0; i < shortenings; i++ {
		if s.model.size == 0 && s.model.beta < 1 && !s.relaxation.equation { // the step is lost in the rounding of x
			began.beta = 1
			break
		}
		s.model.sweep(next, s.y, s.worth)
		if s.worth*s.model.beta > 1 && !s.relaxation.equation {
			s.guard.KeepPositive(next, s.y, cur.Q())
		}
		factor := fCut
		if !byF || s.run.Rise(cur, next) <= 0 {
			a := s.model.answerAt(next)
			factor = s.relaxation.redo(a, s.steps == 0)
			if factor == 1 {
				s.keep(a, true)
				return
			}
		} else if s.leadsUphill(cur) {
			break
		}
		if s.run.Ended() {
			return
		}
		s.relaxBy(factor, cur)
	}
	s.model.startIn(began)
	next.CopyFrom(cur)
}

// leadsUphill reports whether the gradient shows that no length of the plain step lowers f.
func (s *state) leadsUphill(cur *optim.Point) bool {
	return s.run.HasGradient() && s.model.beta*s.model.space.Dot(cur.PrecondGrad(), cur.Grad()) <= 0
}

// relaxBy drops the over-relaxation of a plain step or, if it has none, changes β.
func (s *state) relaxBy(factor float64, cur *optim.Point) {
	if s.worth > 1 {
		s.worth = 1
		return
	}
	s.shortened = true
	s.model.setBeta(factor * s.model.beta)
	s.relaxation.shortened(s.model.beta)
	s.model.standAt(cur)
}
