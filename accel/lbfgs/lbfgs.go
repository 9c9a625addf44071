// Package lbfgs is nonlinearly preconditioned limited-memory BFGS (De Sterck and
// Howse 2018).
//
// It learns from the last few steps, with their changes in g = ∇f(x) and in
// p = x − q(x). Without a preconditioner p is g, and this is the textbook method,
// or with bounds L-BFGS-B.
package lbfgs

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. It needs a gradient.
type Method struct {
	Memory int // the steps kept; default 5
	// Left is left preconditioning (LP), which puts p for g throughout. The
	// default is transformation preconditioning (TP), which uses both.
	Left bool
	// LineSearch (LS) finds the step by Moré–Thuente, as it always is without a
	// preconditioner or with options in Search. The default is a lenient
	// backtracking, which is cheaper and lets f rise in the first iterations.
	LineSearch bool
	// Without a preconditioner, Search by default has Curvature 0.9, and the
	// first trial of a run has length 1.
	Search morethuente.Options
}

const (
	defaultMemory = 5
	// gradientCurvature is loose, so that the step 1 is nearly always taken.
	gradientCurvature = 0.9
)

// String returns a name such as "lbfgs-LP-m5".
func (m Method) String() string {
	return "lbfgs" + name.Side(m.Left) + name.Flag("LS", m.LineSearch) + name.Count("m", m.Memory) + name.Search(m.Search)
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	kit := backstage.Of(r)
	kit.Enrol(m, backstage.InSpace, nil)
	if lower, _ := r.Bounds(); lower != nil && r.HasGradient() && !r.HasPreconditioner() {
		return newBounded(r, m)
	}
	if err := cmp.Or(r.CheckLineSearch(), m.Search.Validate()); err != nil {
		return nil, err
	}
	pairs, err := newPairs(kit.Space, cmp.Or(m.Memory, defaultMemory), r.HasPreconditioner(), m.Left)
	if err != nil {
		return nil, err
	}
	m.LineSearch = m.LineSearch || m.Search != morethuente.Options{} || !r.HasPreconditioner()
	if !r.HasPreconditioner() {
		m.Search.Curvature = cmp.Or(m.Search.Curvature, gradientCurvature)
	}
	s := &state{Method: m, run: r, pairs: pairs, d: make([]float64, r.Dim()), leniency: 1}
	kit.OnRestart(s.restart)
	return s.step, nil
}

type state struct {
	Method
	run      *optim.Run
	pairs    *pairs
	d        []float64
	leniency float64 // e^(−2k) in iteration k
}

func (s *state) restart() {
	s.pairs.clear()
	s.pairs.started, s.pairs.lastGamma, s.leniency = false, 0, 1
}

func (s *state) step(next, cur *optim.Point) {
	p, g := cur.PrecondGrad(), cur.Grad()
	s.pairs.update(cur.X(), p, g)
	if s.pairs.count == 0 || !s.pairs.direction(s.d, p, g) || !s.move(next, cur, false) {
		s.pairs.clear()
		floats.ScaleTo(s.d, -1, p)
		if !kernel.Finite(s.pairs.space.Norm(p)) { // q is of no help here
			floats.ScaleTo(s.d, -1, g)
		}
		s.move(next, cur, true)
	}
	s.leniency *= 1 / (math.E * math.E)
}

// move steps along d, and reports whether it found a step that it likes.
func (s *state) move(next, cur *optim.Point, lastResort bool) bool {
	line := s.run.Line(next, cur, s.d)
	if s.LineSearch {
		options := s.Search
		if lastResort && !s.run.HasPreconditioner() {
			options.FirstStep = cmp.Or(options.FirstStep, s.pairs.lastGamma, 1/cur.GradNorm())
		}
		if line.Slope() < 0 || !lastResort || !s.run.HasPreconditioner() {
			return line.Search(options) > 0
		}
	}

	allowed := s.leniency * math.Abs(cur.F())
	for _, step := range [...]float64{1, 0.5, 0.25} {
		if lastResort && step < 1 {
			line.Take(step)
			return true
		}
		if line.Slope()*step > allowed {
			continue
		}
		if rise, _ := line.Try(step); rise <= allowed {
			line.Take(step)
			return true
		}
	}
	return false
}
