package optim

import (
	"cmp"

	"github.com/nlprec/nlprec/internal/kernel"
)

// constrained reports whether points are projected when they are set.
func (r *Run) constrained() bool { return r.constraint.exists() || r.traits.Project != nil }

// onlyBounded reports whether there are bounds, and no other constraint.
func (r *Run) onlyBounded() bool {
	return r.constraint.bounded() && r.constraint.project == nil && r.traits.Project == nil
}

// moveIn projects a finite x.
func (r *Run) moveIn(x []float64) {
	if r.traits.Project != nil {
		r.traits.Project(x)
	}
	r.constraint.moveIn(x)
}

// projectsGradient reports whether the gradient has to be projected to show how
// far a point is from a solution. An objective that has [Traits.Project] and a
// preconditioner does that itself.
func (r *Run) projectsGradient() bool {
	return r.constraint.exists() || r.traits.Project != nil && !r.HasPreconditioner()
}

// freeGradient returns the part of the gradient at p that the constraints let x
// follow. It is good until the next call.
func (r *Run) freeGradient(p *Point) []float64 {
	if !r.projectsGradient() {
		return p.grad
	}
	free := r.spare
	if r.onlyBounded() {
		for i, g := range p.grad {
			free[i] = max(min(g, p.x[i]-r.constraint.lower[i]), p.x[i]-r.constraint.upper[i])
		}
		return free
	}
	// A short step keeps the measure free of the units of f and x.
	step := shortStep * cmp.Or(p.size, 1) / r.space.Norm(p.grad)
	if !kernel.Finite(r.space.AddScaled(free, p.x, -step, p.grad)) || step == 0 {
		return p.grad
	}
	r.moveIn(free)
	for i, x := range p.x {
		free[i] = (x - free[i]) / step
	}
	return free
}
