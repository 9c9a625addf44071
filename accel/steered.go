package accel

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/accel/internal/window"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// steeredWindow is short, since in a swamp old points soon mislead.
const steeredWindow = 8

// steered is Auto with a gradient. It sweeps from each extrapolation before it
// asks f, which is cheapest where the two share work, as in CP and Tucker.
type steered struct {
	run      *optim.Run
	window   *window.Window
	y        *optim.Point
	space    *vector.Space
	dir, old []float64
	size     float64 // the last gradient norm

	orthant  orthant
	careful  optim.Step // the method after trouble, once there has been some
	troubled bool
}

func newSteered(r *optim.Run) (optim.Step, error) {
	space := backstage.Of(r).Space
	w, err := window.New(space, steeredWindow)
	if err != nil {
		return nil, err
	}
	vectors := kernel.New(2, r.Dim())
	s := &steered{run: r, window: w, y: r.NewPoint(), dir: vectors.Row(0), old: vectors.Row(1), space: space, orthant: orthant{space: space}}
	backstage.Of(r).OnRestart(s.restart)
	return s.step, nil
}

func (s *steered) restart() {
	s.window.Clear()
	s.size, s.troubled, s.orthant = 0, false, orthant{space: s.space}
}

func (s *steered) step(next, cur *optim.Point) {
	if !s.troubled && s.extrapolateThenSweep(next, cur) {
		return
	}
	s.troubled = true
	if s.careful == nil {
		s.turnCareful()
	}
	// Where nothing along q's step lowers f, the gradient still may.
	s.careful(next, cur)
	if !s.orthant.wall && s.run.CheckLineSearch() == nil && s.space.Same(next.X(), cur.X()) {
		line := s.run.Line(next, cur, floats.ScaleTo(s.dir, -1/cur.GradNorm(), cur.Grad()))
		line.Search(morethuente.Options{Curvature: 0.1})
	}
}

// turnCareful changes the method for good. Only few runs do, so its window is
// not made sooner. Where there is no memory for one, the steps are plain.
func (s *steered) turnCareful() {
	if !backstage.Of(s.run).Repeats {
		s.window, s.y = nil, nil
	}
	var err error
	s.careful, err = careful(s.run).Start(s.run)
	if s.space.Either(err != nil) {
		s.careful = func(next, cur *optim.Point) {
			if next.Set(cur.Q()); s.run.Rise(cur, next) > 0 {
				guard.Shorten(s.run, next, cur)
			}
		}
	}
}

// extrapolate returns Anderson's point if the gradient says that it lies downhill.
// Otherwise, as near a saddle, it follows the momentum.
func (s *steered) extrapolate(cur *optim.Point) (y *optim.Point) {
	switch s.window.Direction(s.dir); {
	case s.space.Dot(s.dir, cur.Grad()) < 0:
		s.y.SetAlong(cur, 1, s.dir)
		y = s.y
	case s.size > 0:
		s.space.Sub(s.dir, cur.X(), s.old)
		s.y.SetAlong(cur, min(cur.GradNorm()/s.size, 1), s.dir)
		y = s.y
	default:
		y = cur
	}
	s.space.Copy(s.old, cur.X())
	s.size = cur.GradNorm()
	return y
}

// extrapolateThenSweep is x ← q(y), at one evaluation. It reports false on trouble.
func (s *steered) extrapolateThenSweep(next, cur *optim.Point) bool {
	first := s.size == 0
	from := s.extrapolate(cur)
	next.SetSweep(from)
	if s.orthant.crossedAWall(next, from, from != cur, s.dir) {
		return false
	}
	rise := s.run.Rise(cur, next)
	if rise > 0 && !math.IsInf(rise, 1) && from != cur {
		s.window.Forget()
		from = cur
		next.SetSweep(cur)
		rise = s.run.Rise(cur, next)
	}
	if rise > 0 || first && s.sweepIsShort(next, cur) {
		return false
	}
	s.window.Push(next.X(), from.PrecondGrad())
	return true
}
