// Package shifted is Anderson acceleration with a shift as its trust region. It
// needs no gradient, and follows the path that q itself would take: round bends,
// away from saddles, and up to a boundary.
//
// Let r = x − q(x), and let column j of ΔX, ΔR and ΔQ be the newest x, r and q(x)
// less the j-th before it. Each iteration finds
//
//	γ that minimises ‖r − (ΔR + μ·ΔX)·γ‖,   and proposes   q(x) − ΔQ·γ.
//
// With μ = 0 that is Anderson's step. With μ > 0 it is about an implicit Euler
// step over 1/μ sweeps. μ falls while proposals are accepted, and rises when one
// is refused, in which case the iteration is x ← q(x).
//
// Given f, a proposal is accepted if f does not rise, and q is applied only where
// f is finite and no higher. With q alone it is judged by its residual.
// docs/methods.md gives each safeguard with its reason.
package shifted

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/accel/internal/guard"
	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. It needs a preconditioner.
type Method struct {
	Window int // the columns kept; default 20
	// EvaluateEvery (f) is for an f that costs as much as a sweep. An iteration is
	// then up to this many steps, judged by their residuals, and is taken back if
	// f has risen. q thus sees points that f has not passed. The default is 1.
	EvaluateEvery int
}

const (
	defaultWindow = 20
	// maxWindow bounds the solve, whose cost is the window's cube.
	maxWindow = 1000
	// spareColumns is how many columns beyond the number of variables are of use: on
	// a curved path, they average out the errors of the others.
	spareColumns = 2
)

// The shift μ.
const (
	// firstShift is also the most that a refusal brings: a step over four sweeps.
	firstShift = 0.25
	// leastShift keeps a step below 4e8 sweeps, even where r is the same everywhere.
	leastShift = 1e-8
	// relax and tighten are its factors on acceptance and on trouble.
	relax, tighten = 1.0 / 3, 4
	// leastPull is the share of μ by which q must pull along a step. An exact
	// implicit Euler step has a pull of μ, and one towards a saddle less than 0.
	leastPull = 0.25
)

// overRelaxation lengthens the part of a sweep that the window cannot explain. A
// q that lowers an f nearly always falls short, while any other may overshoot.
const overRelaxation = 0.5

// String returns a name such as "shifted-w10-f4".
func (m Method) String() string {
	return "shifted" + name.Count("w", m.Window) + name.Count("f", m.EvaluateEvery)
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	n, window := r.Dim(), cmp.Or(m.Window, defaultWindow)
	switch {
	case window < 1 || window > maxWindow:
		return nil, fmt.Errorf("the window is %d; it must be from 1 to %d", window, maxWindow)
	case m.EvaluateEvery < 0 || m.EvaluateEvery > maxWindow:
		return nil, fmt.Errorf("EvaluateEvery is %d; it must be from 1 to %d", m.EvaluateEvery, maxWindow)
	case !r.HasPreconditioner():
		return nil, errors.New("it needs a preconditioner, and the problem has none; use auto")
	}
	window = min(window, n+spareColumns)
	if err := memory.Check(2 * float64(window+1) * float64(n)); err != nil {
		return nil, fmt.Errorf("a window of %d for %d variables %w", window, n, err)
	}
	s := &state{
		run: r, model: newSecants(n, window, r.Threads()), guard: guard.New(r),
		space: vector.NewSpace(n, r.Threads()), y: memory.Floats(n), mu: firstShift,
	}
	s.guard.Held = s.model.lastChange
	step := s.stepByResidual
	if r.HasObjective() && m.EvaluateEvery > 1 {
		step = newLazy(s, m.EvaluateEvery).step
	} else if r.HasObjective() {
		step = func(next, cur *optim.Point) { s.stepByF(next, cur) }
	}
	return (&finish{run: r, fence: s.guard.Fence, inner: step}).step, nil
}

type state struct {
	run       *optim.Run
	model     *secants
	guard     *guard.Guard
	space     *vector.Space
	y         []float64
	mu, omega float64
}

func (s *state) stepByResidual(next, cur *optim.Point) {
	if s.step(next, cur, false); s.guard.BringsBack(next, cur) {
		s.model.clear()
		s.mu = leastShift
	}
}

// stepByF reports whether its proposal was accepted.
func (s *state) stepByF(next, cur *optim.Point) bool {
	accepted := s.step(next, cur, true)
	if !accepted && s.run.Rise(cur, next) > 0 {
		guard.Shorten(s.run, next, cur)
	}
	return accepted
}

// step sets next to a proposal and reports true, or else to q(cur).
func (s *state) step(next, cur *optim.Point, byF bool) bool {
	s.guard.Watch(cur.Q())
	s.model.add(cur.X(), cur.Q(), cur.StepNorm())
	if s.model.count > 0 && s.propose(cur) {
		if s.guard.Try(next, cur, s.y, cur.Q(), byF) {
			if s.mu = max(relax*s.mu, leastShift); s.run.HasObjective() {
				s.omega = overRelaxation
			}
			return true
		}
		// A step far shorter than 1/μ sweeps would not change if μ rose only a little.
		sweeps := s.space.Distance(s.y, cur.Q()) / cur.StepNorm()
		s.mu, s.omega = min(tighten*max(s.mu, 1/sweeps), firstShift), 0
	}
	next.Set(cur.Q())
	return false
}

// propose sets y, and raises μ until y heads for nothing that repels. It reports
// false if that leaves a step of less than a sweep.
func (s *state) propose(cur *optim.Point) bool {
	anyRoot := s.guard.AnyRoot()
	for {
		if pull := s.model.solve(s.mu); !(pull >= leastPull*s.mu) && !anyRoot {
			s.mu = 2 * max(s.mu, s.mu-pull)
		} else if s.model.propose(s.y, s.mu, s.omega); !anyRoot && s.guard.Opposes(s.y, cur.X(), cur.Q()) {
			s.mu *= tighten
		} else {
			return true
		}
		if !(s.mu < 1) {
			s.mu = 1
			return false
		}
	}
}
