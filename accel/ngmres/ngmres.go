// Package ngmres is nonlinear GMRES for optimisation (De Sterck 2012).
//
// Each iteration sweeps to x̄ = q(x), with gradient ḡ, and finds the a that
// minimises ‖ḡ + Σ aⱼ(gⱼ − ḡ)‖ over a window of past iterates. It then searches
// from x̄ along Σ aⱼ(xⱼ − x̄), or restarts from x̄ if that does not descend.
package ngmres

import (
	"cmp"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/accel/internal/window"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. It needs a gradient. Without a preconditioner, q
// is a step of steepest descent.
type Method struct {
	Window int                 // the past iterates kept; default 20
	Search morethuente.Options // for the search from x̄
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	backstage.Of(r).Enrol(m, backstage.Locally, nil)
	return window.GradientStep(r, cmp.Or(m.Window, 20), m.Search, true)
}

// String returns a name such as "ngmres-w3".
func (m Method) String() string { return "ngmres" + name.Count("w", m.Window) + name.Search(m.Search) }
