// Package squarem is the squared extrapolation of Varadhan and Roland, "Simple and
// globally convergent methods for accelerating the convergence of any EM
// algorithm" (2008), in their scheme 3 and with the defaults of R's SQUAREM.
//
// With r = q(x) − x and v = q(q(x)) − 2·q(x) + x, each iteration is
//
//	x ← q(x + 2α·r + α²·v),   where α = ‖r‖/‖v‖, held within [1, αmax].
//
// If that is not finite, or f or the residual rises too much, it is x ← q(q(x)).
// αmax starts at 1. It grows when α reaches it, and shrinks if that step is refused.
package squarem

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. Without a preconditioner, q is a step of steepest
// descent, and f may not rise.
type Method struct{}

const (
	// stretch is the factor by which αmax changes.
	stretch = 4
	// nearOne is the α up to which the extrapolation is q(q(x)), and needs no sweep of its own.
	nearOne = 1.01
	// allowedRise is in the units of a log-likelihood, where 1 is within chance.
	allowedRise = 1
	// level is the share by which two residuals may differ on a plateau.
	level = 1e-3
)

// String returns "squarem".
func (Method) String() string { return "squarem" }

// Start implements [optim.Accelerator].
func (Method) Start(r *optim.Run) (optim.Step, error) {
	lower, _ := r.Bounds()
	vectors := kernel.New(2, r.Dim())
	s := &state{
		run: r, guard: guard.New(r), once: r.NewPoint(), twice: r.NewPoint(), y: r.NewPoint(),
		r: vectors.Row(0), v: vectors.Row(1), alphaMax: 1, bounded: lower != nil && r.HasPreconditioner(),
	}
	backstage.Of(r).Enrol(Method{}, backstage.Locally, func() { s.alphaMax = 1 })
	return s.step, nil
}

type state struct {
	run            *optim.Run
	guard          *guard.Guard
	once, twice, y *optim.Point
	r, v           []float64
	alphaMax       float64
	bounded        bool
}

func (s *state) step(next, cur *optim.Point) {
	s.once.SetSweep(cur)
	if s.twice.SetSweep(s.once); s.run.Meets(s.once) || !kernel.Finite(kernel.Norm(s.twice.X())) {
		next.CopyFrom(s.once)
		return
	}
	floats.SubTo(s.r, s.once.X(), cur.X())
	floats.Sub(floats.SubTo(s.v, s.twice.X(), s.once.X()), s.r)
	alpha := min(kernel.Norm(s.r)/kernel.Norm(s.v), s.alphaMax)
	if !(alpha > 1) {
		alpha = 1
	}

	floats.AddScaled(floats.AddScaledTo(s.r, cur.X(), 2*alpha, s.r), alpha*alpha, s.v)
	spoilt := false
	if s.place(s.r); alpha > nearOne {
		next.Set(s.image(s.y, next))
		spoilt = s.bounded && s.guard.Learn(s.y, nil)
	} else {
		next.CopyFrom(s.y)
	}
	if spoilt || alpha > 1 && !s.accepts(next, cur, alpha) {
		next.CopyFrom(s.twice)
		if alpha == s.alphaMax {
			s.alphaMax = max(s.alphaMax/stretch, 1)
		}
		alpha = 1
	}
	if alpha == s.alphaMax {
		s.alphaMax *= stretch
	}
}

// place sets y. Only declared bounds hold it back, as R has no others.
func (s *state) place(y []float64) {
	if !s.bounded {
		s.y.Set(y)
		return
	}
	s.guard.Watch(s.twice.X())
	s.guard.Place(s.y, y, s.twice.X())
}

// image returns q(p), and may use spare to find it.
func (s *state) image(p, spare *optim.Point) []float64 {
	if s.run.HasPreconditioner() {
		return p.Q()
	}
	spare.SetSweep(p)
	return spare.X()
}

func (s *state) accepts(next, cur *optim.Point, alpha float64) bool {
	switch {
	case !s.run.HasPreconditioner():
		return s.run.Rise(cur, next) <= 0
	case alpha > nearOne && s.crossesAPlateau(cur):
		return false
	case s.run.HasObjective():
		return s.run.Rise(cur, next) <= allowedRise
	}
	typical := kernel.Norm(s.twice.X()) / math.Sqrt(float64(s.run.Dim()))
	return alpha <= nearOne || s.y.StepNorm() <= 1+typical+s.once.StepNorm()
}

// crossesAPlateau reports whether y lies beyond the solution, where the residual
// is as long as at x. R's tests pass such a step, and the run then swings to and fro.
func (s *state) crossesAPlateau(cur *optim.Point) bool {
	return math.Abs(s.y.StepNorm()-cur.StepNorm()) <= level*cur.StepNorm() && s.guard.Overshoots(s.y, cur)
}
