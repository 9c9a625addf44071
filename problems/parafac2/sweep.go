package parafac2

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// The best Pₖ is the polar factor of Xₖ·C·diag(aₖ)·Hᵀ. With those fixed, f is that of CP on
// the tensor of the slices Pₖᵀ·Xₖ, plus a constant; and since they are best, so is its gradient.
// That tensor is never formed. As in CP, a factor's gradient is Aₙ·Γₙ − Mₙ.

// Apply stores one sweep from x in dst: it finds the Pₖ, and then A, H and C in turn by least
// squares, and fills the missing cells from that model. It implements [optim.Preconditioner].
func (p *Problem) Apply(dst, x []float64) error {
	if err := fit.CheckLengths(len(p.x), dst, x); err != nil {
		return fmt.Errorf("parafac2: %w", err)
	}
	p.load(x)
	p.known = false
	for _, n := range p.terms.Free {
		if err := p.terms.Constraints[n].Update(p.formEquations(n)); err != nil {
			return err
		}
	}
	kruskal.Balance(p.free)
	copy(dst, p.x)
	p.predict(p.cellsIn(dst))
	return nil
}

// Evaluate implements [optim.Objective].
func (p *Problem) Evaluate(x, grad []float64) (f float64, err error) {
	if err := fit.CheckEvaluate(len(p.x), x, grad); err != nil {
		return 0, fmt.Errorf("parafac2: %w", err)
	}
	p.load(x)
	clear(grad)
	cells := p.cellsIn(x)
	squaredNorm := p.squaredNorm + p.holes.unit*p.holes.unit*floats.Dot(cells, cells)
	for k, n := range p.terms.Free {
		e := p.formEquations(n)
		if k == 0 {
			f = p.value(e, squaredNorm)
		}
		if grad == nil {
			return f, nil
		}
		g := p.layout.Factor(grad, n)
		kernel.Mul(g, e.Normal, e.Factor)
		floats.Sub(g.Data, e.Right.Data)
		p.terms.Constraints[n].ProjectGradient(g, e)
	}
	// Each missing cell's gradient is its distance from the model.
	g := p.cellsIn(grad)
	p.predict(g)
	floats.Scale(p.holes.unit*p.holes.unit, floats.SubTo(g, cells, g))
	return f, nil
}

// value returns f from any one mode's equations, and notes its noise.
func (p *Problem) value(e *term.Equations, squaredNorm float64) float64 {
	kernel.MulT(p.square, e.Factor, e.Factor)
	terms := squaredNorm // components that cancel make them larger
	for r := range p.rank {
		terms += p.square.Row(r)[r] * e.Normal.Row(r)[r]
	}
	p.noise = 8e-15 * terms
	return squaredNorm/2 - floats.Dot(e.Factor.Data, e.Right.Data) + floats.Dot(p.square.Data, e.Normal.Data)/2 + p.terms.Remainder(e.Mode, p.x)
}

func (p *Problem) load(x []float64) {
	if !p.known || !kernel.Same(x, p.x) {
		copy(p.x, x)
		p.threads.Run(len(p.tasks)-1, int(min(p.cost(), math.MaxInt32)), p.project)
		p.known = true
	}
}

// formEquations brings Mₙ and Γₙ up to date. The cores serve A and H, which come before C changes.
func (p *Problem) formEquations(n int) *term.Equations {
	e := &p.equations[n]
	kernel.MulT(e.Normal, p.factors[(n+1)%3], p.factors[(n+1)%3])
	kernel.MulT(p.square, p.factors[(n+2)%3], p.factors[(n+2)%3])
	floats.Mul(e.Normal.Data, p.square.Data)
	for r := range p.rank {
		e.Normal.Row(r)[r] += p.terms.Ridge
	}
	m := &e.Right
	if n == modeC {
		p.threads.Run(p.partial.Rows, contract.Cost(len(p.bases.Data), m.Cols), p.back)
		copy(m.Data, p.partial.Row(0))
		for task := 1; task < p.partial.Rows; task++ {
			floats.Add(m.Data, p.partial.Row(task))
		}
		return e
	}
	for r := range p.rank {
		if ofComponent := p.cores.ColRange(r*p.rank, (r+1)*p.rank); n == modeA {
			ofComponent.Dots(m.Row(r), p.factors[modeH].Row(r))
		} else {
			ofComponent.Combine(m.Row(r), p.factors[modeA].Row(r))
		}
	}
	return e
}

func (p *Problem) basis(k int) kernel.Mat {
	return kernel.View(p.rank, p.compressed[k].Rows, p.bases.Data[p.rank*p.firstRows[k]:])
}

// projectSlices finds each Pₖ and its core.
func (p *Problem) projectSlices(task, worker int) {
	w := p.workers[worker]
	for k := p.tasks[task]; k < p.tasks[task+1]; k++ {
		p.holes.fill(p.compressed[k], k, p.cellsIn(p.x))
		basis := p.basis(k)
		kernel.MulT(kernel.View(p.rank, p.rank, p.cores.Row(k)), w.findBasis(basis, p.compressed[k], p.factors, k), basis)
	}
}

// contractSlices sums Xₖᵀ·Pₖ·H·diag(aₖ).
func (p *Problem) contractSlices(task, worker int) {
	w, sum := p.workers[worker], kernel.View(p.rank, p.factors[modeC].Cols, p.partial.Row(task))
	clear(sum.Data)
	for k := p.tasks[task]; k < p.tasks[task+1]; k++ {
		own := kernel.View(p.rank, p.compressed[k].Rows, w.long)
		kernel.Mul(own, w.weighted(p.factors, k), p.basis(k))
		kernel.MulAdd(sum, own, p.compressed[k])
	}
}

// scratch is one worker's, for slices of up to some number of rows.
type scratch struct {
	small, square kernel.Mat
	long          []float64
	polar         *linalg.Polar
}

func newScratch(rank, rows int) *scratch {
	return &scratch{kernel.New(rank, rank), kernel.New(rank, rank), make([]float64, rank*rows), linalg.NewPolar(rank, rows)}
}

// weighted returns H·diag(aₖ).
func (w *scratch) weighted(factors []kernel.Mat, k int) kernel.Mat {
	for r := range w.small.Rows {
		floats.ScaleTo(w.small.Row(r), factors[modeA].Row(r)[k], factors[modeH].Row(r))
	}
	return w.small
}

// findBasis stores Pₖ in basis, and returns Xₖ·C.
func (w *scratch) findBasis(basis, x kernel.Mat, factors []kernel.Mat, k int) kernel.Mat {
	xc := kernel.View(basis.Rows, x.Rows, w.long)
	kernel.MulT(xc, factors[modeC], x)
	kernel.TMul(basis, w.weighted(factors, k), xc)
	w.polar.Complete(basis)
	return xc
}
