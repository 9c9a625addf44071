package lbfgs

import (
	"cmp"
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// bounded is L-BFGS-B (Byrd, Lu, Nocedal and Zhu 1995). Each iteration minimises
// the quadratic model of f twice: along the projected gradient path, which picks
// the variables that stay at their bounds, and then over the others. It searches
// along the line to that target.
type bounded struct {
	run          *optim.Run
	space        *vector.Space
	search       morethuente.Options
	lower, upper []float64
	model        *compact
	path         *path

	corner, target, dir []float64
	free                []float64 // 1 for a variable that the path has left off its bounds, else 0
}

func newBounded(r *optim.Run, m Method) (optim.Step, error) {
	kit := backstage.Of(r)
	model, err := newCompact(kit.Space, cmp.Or(m.Memory, defaultMemory))
	if err != nil {
		return nil, err
	}
	m.Search.Curvature = cmp.Or(m.Search.Curvature, gradientCurvature)
	v := kernel.NewAligned(4, r.Dim())
	b := &bounded{run: r, space: kit.Space, search: m.Search, model: model, corner: v.Row(0), target: v.Row(1), dir: v.Row(2), free: v.Row(3)}
	b.lower, b.upper = r.Bounds()
	b.path = newPath(model, b.lower, b.upper)
	kit.OnRestart(b.restart)
	return b.step, m.Search.Validate()
}

func (b *bounded) restart() {
	b.model.clear()
	b.model.theta = 0
}

func (b *bounded) step(next, cur *optim.Point) {
	if b.model.theta == 0 { // with nothing learnt yet, the first step has length 1
		b.model.theta = cur.GradNorm()
	}
	moved := b.move(next, cur)
	if !moved && b.model.count > 0 {
		b.model.clear()
		moved = b.move(next, cur)
	}
	if moved {
		b.model.learn(cur.X(), next.X(), cur.Grad(), next.Grad())
	} else {
		next.SetSweep(cur) // a projected gradient step, which trusts no model
	}
}

func (b *bounded) move(next, cur *optim.Point) bool {
	x, g := cur.X(), cur.Grad()
	along := b.path.minimum(b.corner, b.free, x, g)
	if !b.model.newtonStep(b.dir, b.corner, b.free, x, g, along) {
		return false
	}
	// The projected Newton point is the better target, if f falls towards it
	// (Morales and Nocedal 2011). Otherwise the step ends at the first bound.
	for i := range b.target {
		b.target[i] = min(max(b.corner[i]+b.dir[i], b.lower[i]), b.upper[i])
	}
	if !(b.slopeTo(b.target, x, g) < 0) {
		floats.AddScaledTo(b.target, b.corner, min(1, b.room(b.corner)), b.dir)
	}
	floats.SubTo(b.dir, b.target, x)
	return b.searchLine(next, cur)
}

func (b *bounded) slopeTo(target, x, g []float64) (slope float64) {
	for i, v := range target {
		slope += (v - x[i]) * g[i]
	}
	return b.space.Add(slope)
}

// room returns the longest step along dir from x that stays within the bounds.
func (b *bounded) room(x []float64) float64 {
	room := math.Inf(1)
	for i, d := range b.dir {
		if d < 0 {
			room = min(room, (b.lower[i]-x[i])/d)
		} else if d > 0 {
			room = min(room, (b.upper[i]-x[i])/d)
		}
	}
	return b.space.Min(max(room, 0))
}

var errEnded = errors.New("the run has ended")

func (b *bounded) searchLine(next, cur *optim.Point) bool {
	options, tried := b.search, 0.0
	if room := max(b.room(cur.X()), 1); kernel.Finite(room) {
		options.MaxStep = max(min(cmp.Or(options.MaxStep, room), room), options.MinStep)
	}
	take := func(step float64) {
		if tried = step; step == 1 {
			next.Set(b.target) // which is exactly on its bounds
		} else {
			next.SetAlong(cur, step, b.dir)
		}
	}
	found, _ := morethuente.Search(func(step float64) (rise, slope float64, err error) {
		take(step)
		if rise = b.run.Rise(cur, next); b.run.Ended() {
			err = errEnded
		}
		return rise, b.space.Dot(next.Grad(), b.dir), err
	}, 0, b.space.Dot(cur.Grad(), b.dir), options)
	if found.Step != tried && found.Step > 0 {
		take(found.Step)
	}
	// A failed search must show its gain in f itself: the slopes may be wrong.
	return found.Step > 0 && (found.Wolfe || found.Step == options.MaxStep || next.F() < cur.F())
}
