// Package anderson is Anderson acceleration, in two forms.
//
// The default works on the residual r = q(x) − x (Walker and Ni 2011), and needs
// neither f nor a gradient. It finds the γ that minimises ‖r − ΔR·γ‖ over a
// window of differences, and proposes q(x) − ΔQ·γ. If that raises f, it tries a
// quarter of the way and then takes q(x). With no f, it takes q(x) if the residual
// would more than double.
//
// The other is that of Mitchell, Ye and De Sterck: NGMRES with a window of the
// sweeps' results in place of the iterates.
package anderson

import (
	"cmp"
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/accel/internal/window"
	"github.com/nlprec/nlprec/internal/kernel"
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
	size := cmp.Or(m.Window, 20)
	if m.LineSearch {
		return window.GradientStep(r, size, m.Search, false)
	}
	if m.Search != (morethuente.Options{}) {
		return nil, errors.New("only the form with LineSearch (LS) has line search options")
	}
	w, err := window.New(r.Dim(), size)
	if err != nil {
		return nil, err
	}
	s := &state{run: r, window: w, image: r.NewPoint(), dir: make([]float64, r.Dim())}
	return s.step, nil
}

type state struct {
	run    *optim.Run
	window *window.Window
	image  *optim.Point // q(x)
	dir    []float64
	// rate makes x − rate·∇f(x) the map where there is no preconditioner.
	rate    float64
	refused bool // some proposal was
}

func (s *state) step(next, cur *optim.Point) {
	if s.run.HasPreconditioner() {
		s.image.Set(cur.Q())
	} else {
		s.image.SetAlong(cur, -s.rate, cur.Grad())
	}
	s.window.Push(s.image.X(), cur.PrecondGrad())
	if s.window.Len() > 0 {
		s.window.Direction(s.dir)
		if s.propose(next, cur) {
			return
		}
	}

	if s.run.HasPreconditioner() {
		next.CopyFrom(s.image)
		return
	}
	// A line search finds the rate, and the window starts again under the new map.
	next.SetSweep(cur)
	s.rate = kernel.Norm(floats.SubTo(s.dir, next.X(), cur.X())) / cur.GradNorm()
	s.image.SetAlong(cur, -s.rate, cur.Grad())
	s.window.Clear()
	s.window.Push(s.image.X(), cur.Grad())
}

// propose sets next along dir from q(x), and reports whether it will do.
func (s *state) propose(next, cur *optim.Point) bool {
	// On a linear map no proposal is refused, and a repelling fixed point is as
	// good as any. Only a refusal gives reason to steer clear of them.
	if s.refused && s.run.HasPreconditioner() && window.Backward(s.dir, cur) {
		return false
	}
	accepted, whole := s.window.Propose(s.run, next, cur, s.image, s.dir)
	s.refused = s.refused || !whole
	return accepted
}
