// Package newton is the Jacobian-free Newton–Krylov method on the residual r = x − q(x),
// which for [precond.Root] is F(x), and without a preconditioner is ∇f(x).
//
// Each iteration finds a step s with ‖r + J·s‖ ≤ η·‖r‖ by GMRES, where a product with
// the Jacobian J is a difference of r and costs one sweep. It then backtracks along s until
// ‖r‖ falls or, given f, until f does. Failing that, it takes q(x). The forcing term η is
// Eisenstat and Walker's second choice.
//
// It needs a smooth and precise q, and with no f it heads for any fixed point, saddles too.
package newton

import (
	"cmp"
	"fmt"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator.
type Method struct {
	Window int // the most products with J in an iteration; default 50
}

const (
	defaultWindow = 50
	maxWindow     = 1000
)

// The forcing term is η = gain·(‖r‖/‖r before‖)², between these bounds. Below the least,
// the differences are no longer precise enough.
const leastForcing, mostForcing, forcingGain = 1e-4, 0.1, 0.9

const (
	// decrease is the share of the predicted fall of ‖r‖ that a step must bring.
	decrease = 1e-4
	// reach bounds a step, in sizes of x. On a plateau, J is made of rounding.
	reach = 100
	// A step is shortened up to so many times, each time to between these shares.
	backtracks, leastShare, mostShare = 12, 0.1, 0.5
)

// String returns a name such as "newton-w20".
func (m Method) String() string { return "newton" + name.Count("w", m.Window) }

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	kit, window := backstage.Of(r), cmp.Or(m.Window, defaultWindow)
	if window < 1 || window > maxWindow {
		return nil, fmt.Errorf("the window is %d; it must be from 1 to %d", window, maxWindow)
	}
	window = min(window, kit.Space.Total())
	if err := memory.Check(2 * float64(window+1) * float64(r.Dim())); err != nil {
		return nil, fmt.Errorf("a window of %d for %d variables %w", window, r.Dim(), err)
	}
	s := &state{run: r, space: kit.Space, equation: kit.AnyRoot, jacobian: newJacobian(r), gmres: newGMRES(kit.Space, window), dir: memory.Floats(r.Dim())}
	kit.Enrol(m, backstage.InSpace, s.restart)
	return s.step, nil
}

type state struct {
	run      *optim.Run
	space    *vector.Space
	equation bool
	jacobian *jacobian
	gmres    *gmres
	dir      []float64
	before   float64 // ‖r‖ at the last iterate, or 0
	length   float64 // of the last dir
}

func (s *state) restart() {
	s.before, s.length, s.jacobian.spacing, s.jacobian.widened = 0, 0, firstSpacing, 0
}

func (s *state) step(next, cur *optim.Point) {
	size := residualNorm(s.run, cur)
	forcing := mostForcing
	if s.before > 0 {
		ratio := size / s.before
		forcing = min(max(forcingGain*ratio*ratio, leastForcing), mostForcing)
	}
	s.before = size

	s.jacobian.moveTo(cur, next, s.length)
	left := s.gmres.solve(s.dir, s.jacobian, cur.PrecondGrad(), size, forcing)
	s.length = s.space.Norm(s.dir)
	switch {
	case left < 1 && s.backtrack(next, cur, 1-left):
	case s.equation: // whose own step means nothing
		next.CopyFrom(cur)
	default:
		next.SetSweep(cur)
	}
}

// backtrack looks along dir for a better point. The whole step should remove a share of r.
func (s *state) backtrack(next, cur *optim.Point, predicted float64) bool {
	if s.run.HasGradient() && !(s.space.Dot(cur.Grad(), s.dir) < 0) {
		return false
	}
	step := min(1, reach*s.jacobian.size/s.length)
	for range backtracks {
		next.SetAlong(cur, step, s.dir)
		rise := 0.0
		if s.run.HasObjective() {
			rise = s.run.Rise(cur, next)
		}
		if rise != 0 {
			if rise < 0 {
				return true
			}
			step *= mostShare
			continue
		}
		ratio := residualNorm(s.run, next) / s.before
		if ratio <= 1-decrease*predicted*step {
			return true
		}
		step *= shareAtLeast(step*predicted, ratio)
	}
	return false
}

// shareAtLeast returns the share of a step where the parabola through ‖r‖² is least. Over the
// step, ‖r‖ should have fallen by a share, and has instead changed by a ratio.
func shareAtLeast(fall, ratio float64) float64 {
	if share := fall / (ratio*ratio - 1 + 2*fall); share > leastShare {
		return min(share, mostShare)
	}
	return leastShare
}

func residualNorm(r *optim.Run, p *optim.Point) float64 {
	if r.HasPreconditioner() {
		return p.StepNorm()
	}
	return p.GradNorm()
}
