package loss

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// coreFall is the share of its first gradient at which a fit of the core ends.
const coreFall = 1e-2

// A coreFit is a short run of accelerated ALS on the core of a projection. Its factors are coordinates
// in the bases, or under constraints, which those would not show, of full size.
type coreFit struct {
	loss       *leastSquares
	terms      *term.Set
	solver     optim.Preconditioner
	iterations int // that the run in hand may take
}

func newCoreFit(p *mttkrp.Projection, whole contract.Layout, widths []int, terms *term.Set, a optim.Accelerator, threads *team.Team) (*coreFit, error) {
	d := &Data{Local: contract.Data{Shape: widths, Cells: p.Core}, Layout: whole.WithShape(widths), ObservedShare: 1}
	contractor, err := mttkrp.New(d.Local, d.Layout, threads)
	if err != nil {
		return nil, err
	}
	if terms.Constrained() {
		contractor, d.Layout = p.Expand(contractor, d.Layout), whole
	}
	c := &coreFit{terms: term.NewSet(d.Layout, terms.Constraints, terms.Free, 0)}
	c.loss = allocateLeastSquares(d, contractor, c.terms, threads)
	settings := optim.Settings{RelGradTol: coreFall, Threads: 1, Observer: c.limit}
	c.solver = precond.Solver(optim.Problem{Objective: c, Preconditioner: c}, a, settings)
	return c, nil
}

// fit stores in dst the end of a run from x, on what the core now holds.
func (c *coreFit) fit(dst, x []float64, ridge float64, iterations int) error {
	l := c.loss
	l.data.SquaredNorm = floats.Dot(l.data.Local.Cells, l.data.Local.Cells)
	l.contractor.Forget()
	for n := range l.modes {
		l.modes[n].hasRight = false
	}
	if ridge != c.terms.Ridge {
		c.terms = c.terms.WithRidge(ridge)
	}
	c.iterations = iterations
	return c.solver.Apply(dst, x)
}

func (c *coreFit) limit(it optim.Iteration, _ []float64) error {
	if it.Index >= c.iterations {
		return optim.ErrStop
	}
	return nil
}

func (c *coreFit) Apply(dst, x []float64) error { return c.loss.Sweep(dst, x, c.terms) }

func (c *coreFit) Evaluate(x, grad []float64) (float64, error) {
	return c.loss.Evaluate(x, grad, c.terms)
}

func (c *coreFit) Traits() optim.Traits {
	return optim.Traits{Noise: c.loss.Noise, Project: c.terms.Projection()}
}
