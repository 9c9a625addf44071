package optim

import (
	"fmt"
	"math"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A Point is an x that computes f, ∇f and q(x) when first asked and remembers
// them until it is set again. The slices that it returns are its own: they may
// not be changed, and are good until then. Under a constraint, every x that is
// set is projected.
type Point struct {
	run                  *Run
	x, grad, q, residual []float64
	f, noise             float64
	size                 float64 // ‖x‖
	gradNorm, stepNorm   float64
	evaluated, swept     bool
	hasResidual          bool
	// paid is set where a LineFunc's trial already counted as this evaluation.
	paid bool
	// arrival is the length of the sweep that gave x, or 0: a free estimate of
	// stepNorm.
	arrival float64
	change  float64 // of f since the iterate before, relative; else NaN
}

// NewPoint returns a point at the origin. Make all that a method needs in
// [Accelerator.Start].
func (r *Run) NewPoint() *Point {
	p := &Point{run: r, x: make([]float64, r.dim), change: math.NaN()}
	if r.gradient {
		p.grad = make([]float64, r.dim)
	}
	if r.HasPreconditioner() {
		p.q, p.residual = make([]float64, r.dim), make([]float64, r.dim)
	}
	return p
}

// Set moves p to x.
func (p *Point) Set(x []float64) {
	if p.fits(x) {
		p.moved(p.run.space.Copy(p.x, x))
	}
}

// SetAlong moves p to from + step·dir.
func (p *Point) SetAlong(from *Point, step float64, dir []float64) {
	if p.fits(dir) {
		p.moved(p.run.space.AddScaled(p.x, from.x, step, dir))
	}
}

// SetSweep moves p to q(from). Without a preconditioner, that is a step of
// steepest descent with a line search, and from must be another point than p.
func (p *Point) SetSweep(from *Point) {
	if !p.run.HasPreconditioner() {
		p.run.descend(p, from)
		return
	}
	p.Set(from.Q())
	p.arrival = from.stepNorm
}

// CopyFrom moves p to src, with all that is known there.
func (p *Point) CopyFrom(src *Point) {
	x, grad, q, residual := p.x, p.grad, p.q, p.residual
	space := p.run.space
	space.Copy(x, src.x)
	if src.evaluated && grad != nil {
		space.Copy(grad, src.grad)
	}
	if src.swept && q != nil {
		space.Copy(q, src.q)
	}
	hasResidual := src.hasResidual && p.run.kit.AnyRoot // any other is found again from q
	if hasResidual {
		space.Copy(residual, src.residual)
	}
	*p = *src
	p.x, p.grad, p.q, p.residual, p.hasResidual = x, grad, q, residual, hasResidual
}

// X returns the coordinates.
func (p *Point) X() []float64 { return p.x }

// F returns f(x), or NaN if there is no objective.
func (p *Point) F() float64 { p.evaluate(); return p.f }

// Grad returns ∇f(x), or nil if there is no gradient.
func (p *Point) Grad() []float64 { p.evaluate(); return p.grad }

// GradNorm returns ‖∇f(x)‖₂, projected under a constraint, or NaN if there is no gradient.
func (p *Point) GradNorm() float64 { p.evaluate(); return p.gradNorm }

// Q returns q(x), or nil if there is no preconditioner.
func (p *Point) Q() []float64 { p.sweep(); return p.q }

// StepNorm returns ‖q(x) − x‖₂, or NaN if there is no preconditioner.
func (p *Point) StepNorm() float64 { p.sweep(); return p.stepNorm }

// PrecondGrad returns the preconditioned gradient x − q(x), or ∇f(x) if there
// is no preconditioner.
func (p *Point) PrecondGrad() []float64 {
	if !p.run.HasPreconditioner() {
		return p.Grad()
	}
	if p.sweep(); !p.hasResidual {
		p.run.space.Sub(p.residual, p.x, p.q)
		p.hasResidual = true
	}
	return p.residual
}

func (p *Point) fits(x []float64) bool {
	if len(x) != len(p.x) {
		p.run.fail(fmt.Errorf("the accelerator gave a vector of length %d for %d variables", len(x), len(p.x)))
	}
	return len(x) == len(p.x)
}

// moved forgets the old x, for a new one whose entries here have the given norm.
func (p *Point) moved(size float64) {
	if p.run.constrained() && kernel.Finite(size) {
		p.run.moveIn(p.x)
		size = p.run.space.Norm(p.x)
	} else {
		size = p.run.space.Whole(size)
	}
	p.size, p.evaluated, p.swept, p.hasResidual, p.paid, p.arrival = size, false, false, false, false, 0
	p.change = math.NaN()
}

// finite keeps NaN and infinite coordinates away from the user's functions.
func (p *Point) finite() bool { return kernel.Finite(p.size) }

// valid reports whether f and its gradient are finite.
func (p *Point) valid() bool {
	return kernel.Finite(p.F()) && (p.grad == nil || kernel.Finite(p.gradNorm))
}

func (p *Point) evaluate() {
	if p.evaluated {
		return
	}
	r := p.run
	p.evaluated, p.f, p.gradNorm = true, math.NaN(), math.NaN()
	if r.HasObjective() && !r.Ended() && p.finite() && (p.paid || r.spendEvaluation()) {
		p.f, p.noise = r.evaluate(p.x, p.grad)
	}
	if !kernel.Finite(p.f) {
		fillNaN(p.grad)
		return
	}
	if p.grad != nil {
		p.gradNorm = r.space.Norm(p.grad)
		if r.projectsGradient() && kernel.Finite(p.gradNorm) {
			p.gradNorm = r.space.Norm(r.freeGradient(p))
		}
	}
}

func (p *Point) sweep() {
	if p.swept {
		return
	}
	p.swept, p.stepNorm = true, math.NaN()
	if p.q == nil {
		return
	}
	r := p.run
	if !p.finite() || !r.sweep(p) {
		fillNaN(p.q)
		fillNaN(p.residual)
	}
	if r.kit.AnyRoot { // a constraint may not shorten F, which would then vanish where there is no root
		p.hasResidual = true
		p.stepNorm = r.space.Norm(p.residual)
		return
	}
	if r.constraint.exists() && kernel.Finite(kernel.Norm(p.q)) {
		r.constraint.moveIn(p.q)
	}
	p.stepNorm = r.space.Distance(p.x, p.q)
}

// known returns the measures that p has already, and NaN for the others.
func (p *Point) known() (f, gradNorm, stepNorm float64) {
	f, gradNorm, stepNorm = math.NaN(), math.NaN(), math.NaN()
	if p.evaluated {
		f, gradNorm = p.f, p.gradNorm
	}
	if p.swept {
		stepNorm = p.stepNorm
	}
	return f, gradNorm, stepNorm
}

func fillNaN(x []float64) {
	for i := range x {
		x[i] = math.NaN()
	}
}
