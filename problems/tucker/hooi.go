package tucker

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// Apply stores one HOOI sweep from x in dst. It implements [optim.Preconditioner].
func (p *Problem) Apply(dst, x []float64) error {
	if err := fit.CheckLengths(len(p.x), dst, x); err != nil {
		return fmt.Errorf("tucker: %w", err)
	}
	inDomain := p.load(x)
	for n := 0; n < len(p.modes) && inDomain; n++ {
		y, _ := p.contractor.Project(n)
		inDomain = p.modes[n].update(y)
		p.contractor.Changed(n)
		if p.threads.Halted() {
			p.modes[n].forget()
			return team.ErrHalted
		}
	}
	copy(dst, p.x)
	if !inDomain {
		floats.AddConst(math.NaN(), dst)
	} else if p.missing != nil {
		p.missing.predict(dst[p.layout.Len():], p.formCore(), p.factors)
	}
	return nil
}

// Evaluate implements [optim.Objective]. f is +Inf where a basis has dependent columns.
func (p *Problem) Evaluate(x, grad []float64) (float64, error) {
	if err := fit.CheckEvaluate(len(p.x), x, grad); err != nil {
		return 0, fmt.Errorf("tucker: %w", err)
	}
	if !p.load(x) {
		return math.Inf(1), nil
	}
	var squaredCore float64
	for n, m := range p.modes {
		y, _ := p.contractor.Project(n)
		squaredCore = m.unfoldCore(y)
		if grad == nil {
			break
		}
		m.gradient(p.layout.Factor(grad, n), y)
	}
	if p.missing != nil && grad != nil {
		// Each missing cell's gradient is its distance from the model.
		cells, g := x[p.layout.Len():], grad[p.layout.Len():]
		p.missing.predict(g, p.formCore(), p.factors)
		floats.SubTo(g, cells, g)
		floats.Scale(p.missing.unit*p.missing.unit, g)
	}
	return (p.squaredNorm() - squaredCore) / 2, nil
}

// load moves to x, forgets only what depends on the parts that differ, and
// reports whether x is in the domain.
func (p *Problem) load(x []float64) bool {
	inDomain := true
	for n, m := range p.modes {
		if basis := p.layout.Factor(x, n).Data; !kernel.Same(basis, m.basis.Data) {
			m.setBasis(basis)
			p.contractor.Changed(n)
		}
		inDomain = inDomain && m.independent
	}
	if p.missing != nil && p.missing.set(x[p.layout.Len():]) {
		p.contractor.Changed(-1)
	}
	return inDomain
}

func (p *Problem) formCore() []float64 {
	ttm.Core(p.core, p.spare, p.contractor, p.factors)
	return p.core
}
