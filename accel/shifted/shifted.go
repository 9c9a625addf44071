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
// The method finds the length of q's step itself, so x − c·F(x) is solved alike for any c. It
// takes plain steps while those do better, and mixes scalings in their logarithms.
//
// It keeps an [optim.History]. Given f, a proposal is accepted if f does not rise, and q is applied only where
// f is finite and no higher. With q alone it is judged by its residual.
// docs/methods.md gives each safeguard with its reason.
package shifted

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/history"
	"github.com/nlprec/nlprec/internal/memory"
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
	maxWindow = history.MaxColumns
	// spareColumns is how many columns beyond the number of variables are of use: on
	// a curved path, they average out the errors of the others.
	spareColumns = 2
)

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
	kit := backstage.Of(r)
	window = min(window, kit.Space.Total()+spareColumns)
	if err := memory.Check(2 * float64(window+1) * float64(n)); err != nil {
		return nil, fmt.Errorf("a window of %d for %d variables %w", window, n, err)
	}
	s := newState(r, window)
	step := s.stepByResidual
	if r.HasObjective() && m.EvaluateEvery > 1 {
		step = newLazy(s, m.EvaluateEvery).step
	} else if r.HasObjective() {
		step = s.stepByF
	}
	f := &finish{run: r, fence: s.guard.Fence, inner: step}
	kit.Enrol(m, backstage.InSpace, f.restart)
	return f.step, nil
}
