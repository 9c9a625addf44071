package accel

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/window"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Auto is the method for those who do not want to choose. It takes every kind of
// problem, and never lets f rise by more than its rounding.
//
// With a preconditioner, it is Anderson acceleration on the residual. Where that
// points uphill, as it does near a saddle, it uses momentum, and where f would
// rise it takes q(x), shortened if need be. With no preconditioner it is L-BFGS.
// Later releases may improve on this.
type Auto struct{}

const autoWindow = 8

// String returns "auto".
func (Auto) String() string { return "auto" }

// Start implements [optim.Accelerator].
func (Auto) Start(r *optim.Run) (optim.Step, error) {
	if !r.HasPreconditioner() {
		return lbfgs.Method{Memory: 10}.Start(r)
	}
	w, err := window.New(r.Dim(), autoWindow)
	if err != nil {
		return nil, err
	}
	vectors := kernel.New(3, r.Dim())
	s := &auto{run: r, window: w, y: r.NewPoint(), dir: vectors.Row(0), velocity: vectors.Row(1), old: vectors.Row(2), wary: !r.HasGradient()}
	return func(next, cur *optim.Point) {
		if s.wary {
			s.sweepThenExtrapolate(next, cur)
		} else {
			s.extrapolateThenSweep(next, cur)
		}
	}, nil
}

type auto struct {
	run                *optim.Run
	window             *window.Window
	y                  *optim.Point
	dir, velocity, old []float64
	size               float64 // the last gradient or residual norm
	// wary is set if there is no gradient, or once q has failed to lower f.
	wary bool
}

// momentum moves the velocity on to x, and returns its weight.
func (s *auto) momentum(x []float64, size float64) (beta float64) {
	floats.SubTo(s.velocity, x, s.old)
	copy(s.old, x)
	if s.size > 0 {
		beta = min(size/s.size, 1)
	}
	s.size = size
	return beta
}

// extrapolateThenSweep is the usual iteration: x ← q(y), at one evaluation. The
// gradient tells beforehand whether Anderson's y is worth the sweep.
func (s *auto) extrapolateThenSweep(next, cur *optim.Point) {
	beta, from := s.momentum(cur.X(), cur.GradNorm()), s.y
	switch s.window.Direction(s.dir); {
	case floats.Dot(s.dir, cur.Grad()) < 0:
		s.y.SetAlong(cur, 1, s.dir)
	case beta > 0:
		s.y.SetAlong(cur, beta, s.velocity)
	default:
		from = cur
	}
	next.SetSweep(from)
	rise := s.run.Rise(cur, next)
	if rise > 0 && from != cur {
		s.window.Forget()
		from = cur
		next.SetSweep(cur)
		rise = s.run.Rise(cur, next)
	}
	if s.wary = rise > 0; s.wary {
		s.window.Clear()
		s.shorten(next, cur)
		return
	}
	s.window.Push(next.X(), from.PrecondGrad())
}

// sweepThenExtrapolate judges each proposal before q sees it, so that q is only
// ever applied where f is no higher than it was.
func (s *auto) sweepThenExtrapolate(next, cur *optim.Point) {
	s.y.Set(cur.Q())
	beta := s.momentum(s.y.X(), cur.StepNorm())
	s.window.Push(s.y.X(), cur.PrecondGrad())
	if s.window.Direction(s.dir); s.window.Len() > 0 && !window.Backward(s.dir, cur) {
		if accepted, _ := s.window.Propose(s.run, next, cur, s.y, s.dir); accepted {
			return
		}
	}
	if beta > 0 {
		if next.SetAlong(s.y, beta, s.velocity); window.Acceptable(s.run, next, cur) {
			return
		}
	}
	next.CopyFrom(s.y)
	if s.run.HasObjective() && s.run.Rise(cur, next) > 0 {
		s.shorten(next, cur)
	}
}

// shorten looks for a lower f than x has, where q(x) is none.
func (s *auto) shorten(next, cur *optim.Point) {
	const halvings = 40
	p := cur.PrecondGrad()
	if !s.run.HasGradient() || floats.Dot(p, cur.Grad()) > 0 {
		for i, step := 0, 0.5; i < halvings; i, step = i+1, step/2 {
			if next.SetAlong(cur, -step, p); s.run.Rise(cur, next) <= 0 {
				return
			}
		}
	}
	next.CopyFrom(cur)
	if s.run.CheckLineSearch() == nil {
		line := s.run.Line(next, cur, floats.ScaleTo(s.dir, -1/cur.GradNorm(), cur.Grad()))
		line.Search(morethuente.Options{Curvature: 0.1})
	}
}
