package optim

import (
	"cmp"

	"github.com/nlprec/nlprec/internal/kernel"
)

// constrained reports whether points are projected when they are set.
func (r *Run) constrained() bool { return r.constraint.exists() || r.traits.Project != nil }

// projects reports whether there is a constraint other than bounds.
func (r *Run) projects() bool { return r.constraint.project != nil || r.traits.Project != nil }

// onlyBounded reports whether there are bounds, and no other constraint.
func (r *Run) onlyBounded() bool { return r.constraint.bounded() && !r.projects() }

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
	// A projection is nearest in the user's units, so the step is down their gradient.
	// A short one keeps the measure free of the units of f and x.
	const shortStep = 1e-4 // of ‖x‖
	copy(free, p.grad)
	r.units.inwardStep(free)
	r.units.inwardStep(free)
	step := shortStep * cmp.Or(p.size, 1) / r.space.Norm(free)
	if !kernel.Finite(r.space.AddScaled(free, p.x, -step, free)) || step == 0 {
		return p.grad
	}
	r.moveIn(free)
	for i, x := range p.x {
		free[i] = (x - free[i]) / step
	}
	r.units.inwardGradient(free)
	r.units.inwardGradient(free)
	return free
}
