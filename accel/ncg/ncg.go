// Package ncg is the nonlinearly preconditioned conjugate gradient method (De
// Sterck and Winlaw 2015).
//
// With g = ∇f(x) and p = x − q(x), each iteration searches along d ← −p + β·d.
// Without a preconditioner p is g, and these are the textbook methods.
package ncg

import (
	"cmp"
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. It needs a gradient.
type Method struct {
	Update Update // default HestenesStiefel
	// Left is left preconditioning (LP), which puts p for g throughout β. The
	// default is transformation preconditioning (TP), which uses both.
	Left bool
	// Period is the number of iterations from one restart to the next; default
	// 20, or without a preconditioner the number of variables if that is more.
	Period int
	// Without a preconditioner, Search by default has Curvature 0.1 and takes its
	// FirstStep from the last search.
	Search morethuente.Options
}

// Update is a formula for β.
type Update int

// The formulas, with v for p (LP) or g (TP), and Δ for the change since the last iteration.
const (
	HestenesStiefel Update = iota // HS: p·Δv / d·Δv
	FletcherReeves                // FR: p·v / (p·v)old
	PolakRibiere                  // PR: p·Δv / (p·v)old
)

// String returns a name such as "ncg-PR-LP".
func (m Method) String() string {
	return "ncg" + name.Choice(m.Update, "HS", "FR", "PR") + name.Side(m.Left) + name.Count("r", m.Period) + name.Search(m.Search)
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	kit := backstage.Of(r)
	kit.Enrol(m, backstage.Locally, nil)
	switch err := cmp.Or(r.CheckLineSearch(), m.Search.Validate()); {
	case err != nil:
		return nil, err
	case m.Update < HestenesStiefel || m.Update > PolakRibiere:
		return nil, fmt.Errorf("there is no Update %d", m.Update)
	case m.Period < 0:
		return nil, fmt.Errorf("the period is %d; it cannot be negative", m.Period)
	}
	if !r.HasPreconditioner() {
		m.Period, m.Search.Curvature = cmp.Or(m.Period, max(20, r.Dim())), cmp.Or(m.Search.Curvature, 0.1)
	}
	m.Period = cmp.Or(m.Period, 20)
	vectors := kernel.New(4, r.Dim())
	s := &state{Method: m, run: r, p: vectors.Row(0), d: vectors.Row(1), vOld: vectors.Row(2), change: vectors.Row(3)}
	kit.OnRestart(s.restart)
	return s.step, nil
}

type state struct {
	Method
	run                *optim.Run
	k                  int
	p, d, vOld, change []float64
	pvOld              float64
	lastGain           float64 // step times slope, in the last search
}

func (s *state) restart() {
	s.k, s.pvOld, s.lastGain = 0, 0, 0
	clear(s.d)
}

func (s *state) step(next, cur *optim.Point) {
	g := cur.Grad()
	copy(s.p, cur.PrecondGrad())
	if !kernel.Finite(kernel.Norm(s.p)) { // q is of no help here
		copy(s.p, g)
	}
	if s.k > 0 && floats.Dot(g, s.p) <= 0 {
		floats.Scale(-1, s.p)
	}
	v := g
	if s.Left {
		v = s.p
	}

	beta := s.beta(v)
	if !(beta > 0 && kernel.Finite(beta)) || s.k%s.Period == 0 {
		beta = 0
	}
	if !s.search(next, cur, beta) && (beta == 0 || !s.search(next, cur, 0)) && s.run.HasPreconditioner() {
		// Near a boundary the search can fail where q itself still gains.
		if next.Set(cur.Q()); s.run.Rise(cur, next) > 0 {
			next.CopyFrom(cur)
		}
	}
	copy(s.vOld, v)
	s.pvOld = floats.Dot(s.p, v)
	s.k++
}

func (s *state) beta(v []float64) float64 {
	change := floats.SubTo(s.change, v, s.vOld)
	above, below := floats.Dot(s.p, change), s.pvOld
	switch s.Update {
	case HestenesStiefel:
		below = floats.Dot(s.d, change)
	case FletcherReeves:
		above = floats.Dot(s.p, v)
	}
	if below <= 0 {
		return 0
	}
	return above / below
}

// search moves along d ← −p + β·d, and reports whether that lowered f.
func (s *state) search(next, cur *optim.Point, beta float64) bool {
	floats.Scale(beta, s.d)
	floats.Sub(s.d, s.p)
	line, options := s.run.Line(next, cur, s.d), s.Search
	if !s.run.HasPreconditioner() && options.FirstStep == 0 {
		// A gradient's length says nothing of the step's, so expect the last gain again.
		if guess := cmp.Or(s.lastGain/line.Slope(), 1/cur.GradNorm()); guess > 0 && kernel.Finite(guess) {
			options.FirstStep = guess
		}
	}
	step := line.Search(options)
	s.lastGain = step * line.Slope()
	return step > 0
}
