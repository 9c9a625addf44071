package shifted

import (
	"math"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/optim"
)

// lazy is the method with several steps for each evaluation of f. It starts with
// one, takes one more each time that goes well, and one again after trouble.
type lazy struct {
	*state
	length, most int
	points       [2]*optim.Point
}

func newLazy(s *state, most int) *lazy {
	l := &lazy{state: s, length: 1, most: most, points: [2]*optim.Point{s.run.NewPoint(), s.run.NewPoint()}}
	backstage.Of(s.run).OnRestart(func() { l.length = 1 })
	return l
}

func (l *lazy) step(next, cur *optim.Point) {
	if l.length > 1 {
		end, accepted := l.runAhead(cur)
		rise := l.run.Rise(cur, end)
		if rise <= 0 && !math.IsNaN(end.StepNorm()) {
			next.CopyFrom(end)
			l.adapt(accepted)
			return
		}
		if l.run.Ended() {
			return
		}
		if math.IsInf(rise, 1) {
			l.guard.Raise()
		}
		l.model.forget()
		l.length = 1
	}
	l.adapt(l.state.step(next, cur, true))
}

// runAhead takes steps without asking f, until one is refused.
func (l *lazy) runAhead(from *optim.Point) (end *optim.Point, accepted bool) {
	for i := range l.length {
		end = l.points[i%2]
		if accepted = l.state.step(end, from, false); !accepted || l.run.Meets(end) {
			break
		}
		from = end
	}
	return end, accepted
}

func (l *lazy) adapt(accepted bool) {
	l.length = min(l.length+1, l.most)
	if !accepted {
		l.length = 1
	}
}
