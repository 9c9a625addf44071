package loss

import (
	"math"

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

// restraint returns the iterations and the damping of a fit, given the sine of the angle by which the spans have just
// turned, and the share of the components' squared norms that cancels. A thorough fit within the wrong spans would raise that share.
func restraint(sine, cancelled float64) (iterations int, damping float64) {
	const fewest, most = 6.0, 50.0
	// Firm damping of components that do not cancel would split the largest among several. The light
	// one outlasts it, and holds the weights to about a hundred times the data's norm.
	const firm, light = 0.5, 1e-4
	return int(math.Round(min(fewest/sine, most))), (firm*cancelled*sine + light) * sine
}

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

// fit stores in dst the end of a run from x, on what the core now holds, or x if that has a lower f.
func (c *coreFit) fit(dst, x []float64, ridge, sine float64) error {
	l := c.loss
	l.data.SquaredNorm = floats.Dot(l.data.Local.Cells, l.data.Local.Cells)
	l.forget()
	if ridge != c.terms.Ridge {
		c.terms = c.terms.WithRidge(ridge)
	}
	before, _ := c.Evaluate(x, nil) // which fails only among processes
	cancelled := 0.0
	if parts, whole := l.squaredNorms(); whole < parts {
		cancelled = 1 - whole/parts
	}
	c.iterations, l.damping = restraint(sine, cancelled)
	err := c.solver.Apply(dst, x)
	l.damping = 0
	if after, _ := c.Evaluate(dst, nil); after > before+l.noise {
		copy(dst, x)
	}
	return err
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

// squaredNorms returns the sum of the components', and that of the whole model.
func (l *leastSquares) squaredNorms() (parts, whole float64) {
	for pair := range l.rank * l.rank {
		product := 1.0
		for n := range l.modes {
			product *= l.gram(n).Data[pair]
		}
		whole += product
		if pair%(l.rank+1) == 0 {
			parts += product
		}
	}
	return parts, whole
}
