package cp

import (
	"cmp"
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// In mode n, with Aₙ the factor, Mₙ the tensor contracted with the other
// factors, and Γₙ the elementwise product of their Gram matrices plus the ridge:
//
//	∇ₙf = Aₙ·Γₙ − Mₙ,   and ALS sets Aₙ ← Mₙ·Γₙ⁻¹.

// Apply stores one sweep from x in dst. It implements [optim.Preconditioner].
func (p *Problem) Apply(dst, x []float64) error {
	if err := fit.CheckLengths(len(p.x), dst, x); err != nil {
		return fmt.Errorf("cp: %w", err)
	}
	if p.counts != nil {
		return p.counts.Sweep(dst, x)
	}
	p.load(x)
	for _, n := range p.free {
		m, err := p.mttkrp(n)
		if err != nil {
			return err
		}
		p.formNormal(n)
		if p.holes != nil {
			err = p.holes.solve(n)
		} else {
			p.solve(p.solver, n, p.modes[n].factor, p.normal, m, &p.normal)
		}
		if p.changed(n); err != nil || p.threads.Halted() {
			return cmp.Or(err, team.ErrHalted)
		}
	}
	p.balance()
	copy(dst, p.x)
	return nil
}

// solve takes Γₙ, or one row's share of it where cells are missing.
func (p *Problem) solve(s *linalg.Solver, n int, factor, normal, m kernel.Mat, scale *kernel.Mat) {
	if p.nonnegative[n] {
		s.SolveNonnegative(factor, normal, m, scale)
	} else {
		s.Solve(factor, normal, m, scale)
	}
}

// Evaluate implements [optim.Objective].
func (p *Problem) Evaluate(x, grad []float64) (float64, error) {
	if err := fit.CheckEvaluate(len(p.x), x, grad); err != nil {
		return 0, fmt.Errorf("cp: %w", err)
	}
	if p.counts != nil {
		f, err := p.counts.Evaluate(x, grad)
		p.noise = p.counts.Noise
		return f, err
	}
	p.load(x)
	if grad == nil {
		n := p.cheapestMode()
		product := kernel.View(p.rank, p.layout.Shape[n], p.scratch)
		if err := p.formProduct(product, n); err != nil {
			return 0, err
		}
		return p.value(product, n), nil
	}
	if len(p.free) < len(p.modes) {
		clear(grad)
	}
	var f float64
	for k, n := range p.free {
		g := p.layout.Factor(grad, n)
		if err := p.formProduct(g, n); err != nil {
			return 0, err
		}
		if k == len(p.free)-1 {
			f = p.value(g, n)
		}
		floats.Sub(g.Data, p.modes[n].mttkrp.Data)
		if p.nonnegative[n] {
			kruskal.ProjectGradient(g.Data, p.modes[n].factor.Data)
		}
	}
	return f, nil
}

// cheapestMode is one whose Mₙ is known or else needed by the next sweep.
func (p *Problem) cheapestMode() int {
	if last := p.free[len(p.free)-1]; p.modes[last].hasMTTKRP {
		return last
	}
	return p.free[0]
}

// formProduct brings Mₙ and Γₙ up to date, and stores Aₙ·Γₙ in dst.
func (p *Problem) formProduct(dst kernel.Mat, n int) error {
	if _, err := p.mttkrp(n); err != nil {
		return err
	}
	p.formNormal(n)
	if p.holes != nil {
		return p.holes.multiply(dst, n)
	}
	kernel.Mul(dst, p.normal, p.modes[n].factor)
	return nil
}

// roundingOfTerms is the noise in f, as a share of the terms that it is a difference of.
const roundingOfTerms = 4e-15

// value returns f from what formProduct gave for any one mode, and notes its noise.
func (p *Problem) value(product kernel.Mat, n int) float64 {
	factor := p.modes[n].factor.Data
	f := p.squaredNorm/2 - floats.Dot(factor, p.modes[n].mttkrp.Data) + floats.Dot(factor, product.Data)/2
	if p.ridge > 0 { // Γₙ has brought in this mode's share already
		f += p.penalty(p.x) - p.ridge/2*floats.Dot(factor, factor)
	}
	// Components that cancel make the terms of f larger than ‖T‖².
	terms, gram := p.squaredNorm, p.gram(n)
	for r := range p.rank {
		terms += p.observedShare * gram.Row(r)[r] * p.normal.Row(r)[r]
	}
	p.noise = roundingOfTerms * terms
	return f
}

func (p *Problem) penalty(x []float64) float64 {
	sum := 0.0
	for _, n := range p.free {
		factor := p.layout.Factor(x, n).Data
		sum += floats.Dot(factor, factor)
	}
	return p.ridge / 2 * sum
}

// load moves to x, and forgets only what depends on the factors that differ.
func (p *Problem) load(x []float64) {
	for n := range p.modes {
		if factor, held := p.layout.Factor(x, n).Data, p.modes[n].factor.Data; !kernel.Same(factor, held) {
			copy(held, factor)
			p.changed(n)
		}
	}
}

func (p *Problem) changed(n int) {
	for k := range p.modes {
		p.modes[k].hasMTTKRP = p.modes[k].hasMTTKRP && k == n
	}
	p.modes[n].hasGram = false
}

func (p *Problem) mttkrp(n int) (kernel.Mat, error) {
	m := &p.modes[n]
	if !m.hasMTTKRP {
		p.contractor.MTTKRP(m.mttkrp, n, p.x)
		if err := p.sum(m.mttkrp.Data); err != nil {
			return m.mttkrp, err
		}
		m.hasMTTKRP = true
	}
	return m.mttkrp, nil
}

// sum adds the other processes' shares to x.
func (p *Problem) sum(x []float64) error {
	if p.options.Reducer == nil {
		return nil
	}
	return p.options.Reducer.AllReduce(x)
}

func (p *Problem) gram(n int) *kernel.Mat {
	m := &p.modes[n]
	if !m.hasGram {
		kernel.MulT(m.gram, m.factor, m.factor)
		m.hasGram = true
	}
	return &m.gram
}

// formNormal sets p.normal to Γₙ.
func (p *Problem) formNormal(n int) {
	first := true
	for k := range p.modes {
		switch {
		case k == n:
		case first:
			copy(p.normal.Data, p.gram(k).Data)
			first = false
		default:
			floats.Mul(p.normal.Data, p.gram(k).Data)
		}
	}
	addToDiagonal(p.normal, p.ridge)
}

func addToDiagonal(m kernel.Mat, v float64) {
	for r := 0; r < m.Rows && v != 0; r++ {
		m.Row(r)[r] += v
	}
}

// balance gives each component equal norms in the free modes. It neither
// reorders nor flips them, which would break an accelerator's history.
func (p *Problem) balance() {
	scales, rank := p.scales.Data, p.rank
	for _, n := range p.free {
		gram := p.gram(n).Data
		for r := range rank {
			scales[n*rank+r] = math.Sqrt(gram[r*rank+r])
		}
	}
	for r := range rank {
		weight := 1.0
		for _, n := range p.free {
			weight *= scales[n*rank+r]
		}
		share := kruskal.Root(weight, len(p.free))
		for _, n := range p.free {
			if scales[n*rank+r] = share / scales[n*rank+r]; !(weight > 0 && kernel.Finite(weight)) {
				scales[n*rank+r] = 1
			}
		}
	}

	for _, n := range p.free {
		m, scales := &p.modes[n], p.scales.Row(n)
		for r, scale := range scales {
			floats.Scale(scale, m.factor.Row(r))
			gram := m.gram.Row(r)[:len(scales)]
			for s, other := range scales {
				gram[s] *= scale * other
			}
			if m.hasMTTKRP { // the other modes' scales multiply to the inverse of this one
				floats.Scale(1/scale, m.mttkrp.Row(r))
			}
		}
	}
	p.contractor.Swept(p.x, p.scales)
	p.holes.swept()
}
