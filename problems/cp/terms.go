package cp

import (
	"slices"

	"github.com/nlprec/nlprec/problems/internal/term"
)

// chooseTerms is the one place that turns the options into constraints and penalties.
// Each fork has its own, so a constraint may keep scratch space.
func (p *Problem) chooseTerms(ridge float64) *term.Set {
	o := &p.options
	constraints := slices.Repeat([]term.Constraint{term.Unconstrained{}}, len(p.layout.Shape))
	var free []int
	for n := range constraints {
		if slices.Contains(o.Fixed, n) {
			continue
		}
		free = append(free, n)
		if o.Nonnegative || p.kind.Nonnegative || slices.Contains(o.NonnegativeModes, n) {
			constraints[n] = term.Nonnegative{}
		}
	}
	return term.NewSet(p.layout, constraints, free, ridge)
}

// withRidge returns the problem with another ridge. The two share their loss, so only
// one may run at a time.
func (p *Problem) withRidge(ridge float64) *Problem {
	q := *p
	q.terms = p.terms.WithRidge(ridge)
	return &q
}

// signFirst returns the modes that share a component's weight, led by the one that carries its sign.
func (p *Problem) signFirst() []int {
	modes := p.terms.Scalable
	k := max(slices.IndexFunc(modes, func(n int) bool { return !p.terms.Traits[n].KeepsSign }), 0)
	return slices.Concat(modes[k:], modes[:k])
}

// allNonnegative reports whether no cell of a model can be negative.
func (p *Problem) allNonnegative() bool {
	return !slices.ContainsFunc(p.terms.Traits, func(t term.Traits) bool { return !t.Nonnegative })
}
