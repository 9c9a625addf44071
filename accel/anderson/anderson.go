// Package anderson is Anderson acceleration, in two forms.
//
// The default works on the residual r = q(x) − x (Walker and Ni 2011), and needs
// neither f nor a gradient. It finds the γ that minimises ‖r − ΔR·γ‖ over a
// window of differences, and proposes q(x) − ΔQ·γ. If that raises f, it tries a
// quarter of the way and then takes q(x). With no f, it bounds the length of the
// step, and takes q(x) if the residual would grow fourfold or turn round.
//
// The other is that of Mitchell, Ye and De Sterck: NGMRES with a window of the
// sweeps' results in place of the iterates.
package anderson

import (
	"cmp"
	"errors"

	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/accel/internal/window"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator.
type Method struct {
	Window int // the differences kept; default 20
	// LineSearch (LS) chooses the second form, which needs a gradient.
	LineSearch bool
	Search     morethuente.Options // for that form
}

// String returns a name such as "anderson-w5" or "anderson-LS-w20".
func (m Method) String() string {
	return "anderson" + name.Flag("LS", m.LineSearch) + name.Count("w", m.Window) + name.Search(m.Search)
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	kit, size := backstage.Of(r), cmp.Or(m.Window, 20)
	kit.Enrol(m, backstage.InSpace, nil)
	if m.LineSearch {
		return window.GradientStep(r, size, m.Search, false)
	}
	if m.Search != (morethuente.Options{}) {
		return nil, errors.New("only the form with LineSearch (LS) has line search options")
	}
	w, err := window.New(kit.Space, size)
	if err != nil {
		return nil, err
	}
	s := &state{
		run: r, window: w, guard: guard.New(r), space: kit.Space,
		dir: memory.Floats(r.Dim()), reach: firstReach,
	}
	kit.OnRestart(s.restart)
	if r.HasPreconditioner() {
		return s.step, nil
	}
	s.image, s.residual = r.NewPoint(), make([]float64, r.Dim())
	return s.stepByGradient, nil
}

const (
	// firstReach bounds an extrapolation that only the residual will judge, in
	// sweeps. Where the residual hardly changes, the model puts the root anywhere.
	firstReach = 1000
	// stretch is the factor by which the reach changes, and a proposal that raises f is shortened.
	stretch = 4
)

type state struct {
	run     *optim.Run
	window  *window.Window
	guard   *guard.Guard
	space   *vector.Space
	dir     []float64
	reach   float64
	refused bool // some proposal was

	// Without a preconditioner, the map is x − rate·∇f(x).
	rate     float64
	image    *optim.Point
	residual []float64
}

func (s *state) restart() {
	s.window.Clear()
	s.reach, s.refused, s.rate = firstReach, false, 0
}

func (s *state) step(next, cur *optim.Point) {
	s.guard.Watch(cur.Q())
	s.window.Push(cur.Q(), cur.PrecondGrad())
	if s.window.Len() == 0 || !s.propose(next, cur, cur.Q()) {
		next.Set(cur.Q())
	}
	if s.guard.BringsBack(next, cur, false) {
		s.window.Clear()
	} else if s.guard.AnyRoot() && next.StepNorm() > cur.StepNorm() {
		s.window.Forget() // at a double root, old points mislead
	}
}

func (s *state) stepByGradient(next, cur *optim.Point) {
	if s.rate > 0 {
		s.pushGradientStep(cur)
		if s.window.Len() > 0 && s.propose(next, cur, s.image.X()) {
			return
		}
	}
	// A line search finds the rate, and the window starts again under the new map.
	next.SetSweep(cur)
	s.rate = s.space.Distance(next.X(), cur.X()) / cur.GradNorm()
	s.window.Clear()
	s.pushGradientStep(cur)
}

func (s *state) pushGradientStep(cur *optim.Point) {
	s.image.SetAlong(cur, -s.rate, cur.Grad())
	s.guard.Watch(s.image.X())
	if s.run.CheckLineSearch() == nil {
		s.window.Push(s.image.X(), cur.Grad())
		return
	}
	s.space.Sub(s.residual, cur.X(), s.image.X()) // a constraint bends the step
	s.window.Push(s.image.X(), s.residual)
}

// propose sets next to an extrapolation from image = q(cur), and reports whether
// it will do. After a refusal the window keeps only its newest pair.
func (s *state) propose(next, cur *optim.Point, image []float64) bool {
	s.window.Direction(s.dir)
	// On a linear map no proposal is refused, and a repelling fixed point is as
	// good as any. Only a refusal gives reason to steer clear of them.
	if s.refused && !s.guard.AnyRoot() && s.run.HasPreconditioner() && s.backward(cur) {
		s.guard.Waits(cur)
		return false
	}
	try := func(share float64) bool {
		s.space.AddScaled(s.dir, image, share, s.dir)
		s.guard.Place(next, s.dir, image)
		return s.guard.Judge(next, cur, s.run.HasObjective())
	}
	if s.run.HasObjective() {
		if try(1) {
			return true
		}
		s.refused = true
		if s.space.Sub(s.dir, s.dir, image); try(1.0 / stretch) {
			return true
		}
	} else {
		wanted := s.space.Norm(s.dir) / cur.StepNorm()
		sweeps := min(wanted, s.reach)
		if try(min(1, s.reach/wanted)) {
			s.reach = max(s.reach, stretch*sweeps)
			return true
		}
		s.refused, s.reach = true, max(sweeps/stretch, stretch)
	}
	s.window.Forget()
	return false
}

// backward reports whether q(x) + dir lies against the sweep's own direction
// from x. Such a proposal heads for a fixed point that repels, a saddle.
func (s *state) backward(cur *optim.Point) bool {
	return s.space.Dot(s.dir, cur.PrecondGrad()) >= cur.StepNorm()*cur.StepNorm()
}
