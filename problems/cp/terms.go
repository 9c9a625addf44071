package cp

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/label"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// chooseTerms is the one place that turns the options into constraints and penalties.
// Each fork has its own, so a constraint may keep scratch space.
func (p *Problem) chooseTerms(ridge float64) *term.Set {
	o, free := &p.options, p.freeModes()
	m := term.Mode{Layout: p.layout, DataNorm: math.Sqrt(p.data.SquaredNorm)}
	if slices.ContainsFunc(free, func(n int) bool { return !rules[o.constraintOf(n).Rule].setsScale }) {
		m.FactorNorm = kruskal.Root(m.DataNorm, len(free))
	}
	constraints := make([]term.Constraint, len(p.layout.Shape))
	for n := range constraints {
		c := o.constraintOf(n)
		m.Index, m.Nonnegative, m.Strength = n, p.nonnegative(n), c.Strength*p.data.MeanWeight
		switch r := rules[c.Rule]; {
		case r.make != nil && (r.penalises || slices.Contains(free, n)): // a fixed mode's penalty still grows with the others
			m.Axis = p.axes[n]
			constraints[n] = r.make(m)
		case m.Nonnegative:
			constraints[n] = term.Nonnegative{}
		default:
			constraints[n] = term.Unconstrained{}
		}
	}
	return term.NewSet(p.layout, constraints, free, ridge)
}

// findAxes returns the indices of each constrained mode from first to last.
func (p *Problem) findAxes() map[int][]int {
	axes := map[int][]int{}
	for _, c := range p.options.Constraints {
		var labels []string
		if c.Mode < len(p.options.Labels) {
			labels = p.options.Labels[c.Mode]
		}
		axes[c.Mode] = label.Axis(labels, p.layout.Shape[c.Mode])
	}
	return axes
}

func (p *Problem) freeModes() (free []int) {
	for n := range p.layout.Shape {
		if !slices.Contains(p.options.Fixed, n) {
			free = append(free, n)
		}
	}
	return free
}

// withRidge returns the problem with another ridge. The two share their loss, so only
// one may run at a time.
func (p *Problem) withRidge(ridge float64) *Problem {
	q := *p
	q.terms = p.terms.WithRidge(ridge)
	return &q
}

// takesRidge reports whether the loss and the constraints allow one.
func (p *Problem) takesRidge() bool {
	return p.kind.TakesRidge && len(p.terms.Scalable) == len(p.terms.Free)
}

// signFirst returns some modes, led by the first that may carry a component's sign.
func (p *Problem) signFirst(modes []int) []int {
	k := max(slices.IndexFunc(modes, func(n int) bool { return !p.terms.Traits[n].KeepsSign }), 0)
	return slices.Concat(modes[k:], modes[:k])
}

// allNonnegative reports whether no cell of a model can be negative.
func (p *Problem) allNonnegative() bool {
	for n := range p.layout.Shape {
		if !p.nonnegative(n) {
			return false
		}
	}
	return true
}
