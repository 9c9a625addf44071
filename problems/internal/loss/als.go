package loss

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// In mode n, with the words of [term.Equations],
//
//	∇ₙf = Aₙ·Γₙ − Mₙ,   and ALS sets Aₙ ← Mₙ·Γₙ⁻¹, or as near as the mode's constraint allows.

func (l *leastSquares) Sweep(dst, x []float64, terms *term.Set) error {
	l.load(x)
	for _, n := range terms.Free {
		if err := l.update(n, terms); err != nil {
			return err
		}
	}
	l.balance(terms.Scalable)
	copy(dst, l.x)
	return nil
}

// update fits the factor of mode n, with the others held.
func (l *leastSquares) update(n int, terms *term.Set) error {
	e, err := l.equations(n, terms)
	if err != nil {
		return err
	}
	err = terms.Constraints[n].Update(e)
	l.changed(n)
	if err != nil || l.threads.Halted() {
		return cmp.Or(err, team.ErrHalted)
	}
	return nil
}

func (l *leastSquares) Evaluate(x, grad []float64, terms *term.Set) (f float64, err error) {
	l.load(x)
	free := terms.Free
	if grad == nil {
		n := l.cheapestMode(free)
		product := kernel.View(l.rank, l.data.Layout.Shape[n], l.scratch)
		e, err := l.formProduct(product, n, terms)
		if err != nil {
			return 0, err
		}
		return l.value(product, e, terms), nil
	}
	if len(free) < len(l.modes) {
		clear(grad)
	}
	for k, n := range free {
		g := l.data.Layout.Factor(grad, n)
		e, err := l.formProduct(g, n, terms)
		if err != nil {
			return 0, err
		}
		if k == len(free)-1 {
			f = l.value(g, e, terms)
		}
		floats.Sub(g.Data, e.Right.Data)
		terms.Constraints[n].ProjectGradient(g, e)
	}
	return f, nil
}

// cheapestMode is one whose Mₙ is known or else needed by the next sweep.
func (l *leastSquares) cheapestMode(free []int) int {
	if last := free[len(free)-1]; l.modes[last].hasRight {
		return last
	}
	return free[0]
}

// formProduct stores Aₙ·Γₙ in dst.
func (l *leastSquares) formProduct(dst kernel.Mat, n int, terms *term.Set) (*term.Equations, error) {
	e, err := l.equations(n, terms)
	if err != nil {
		return nil, err
	}
	return e, e.Multiply(dst)
}

// roundingOfTerms is the noise in f, as a share of the terms that it is a difference of.
const roundingOfTerms = 4e-15

// value returns f from what formProduct gave for any one mode, and notes its noise.
func (l *leastSquares) value(product kernel.Mat, e *term.Equations, terms *term.Set) float64 {
	// Components that cancel make the terms of f larger than ‖T‖².
	size, gram := l.data.SquaredNorm, l.gram(e.Mode)
	for r := range l.rank {
		if !l.data.Weighted() {
			size += l.data.ObservedShare * gram.Row(r)[r] * e.Normal.Row(r)[r]
			continue
		}
		for i, v := range e.Factor.Row(r) {
			size += v * v * e.Curvature(i, r, r)
		}
	}
	l.noise = roundingOfTerms * size

	a := e.Factor.Data
	return l.data.SquaredNorm/2 - floats.Dot(a, e.Right.Data) + floats.Dot(a, product.Data)/2 + terms.Remainder(e.Mode, l.x)
}

// load moves to x, and forgets only what depends on the factors that differ.
func (l *leastSquares) load(x []float64) {
	for n := range l.modes {
		if factor, held := l.data.Layout.Factor(x, n).Data, l.modes[n].Factor.Data; !kernel.Same(factor, held) {
			copy(held, factor)
			l.changed(n)
		}
	}
}

// forget tells that the cells or their weights have changed.
func (l *leastSquares) forget() {
	l.contractor.Forget()
	for n := range l.modes {
		l.modes[n].hasRight = false
	}
	if l.missing != nil {
		l.missing.pairs.Forget()
	}
}

func (l *leastSquares) changed(n int) {
	for k := range l.modes {
		l.modes[k].hasRight = l.modes[k].hasRight && k == n
	}
	l.modes[n].hasGram = false
}

// equations brings Mₙ and Γₙ up to date.
func (l *leastSquares) equations(n int, terms *term.Set) (*term.Equations, error) {
	m := &l.modes[n]
	if !m.hasRight {
		l.contractor.MTTKRP(m.Right, n, l.x)
		if err := l.data.Sum(m.Right.Data); err != nil {
			return nil, err
		}
		m.hasRight = true
	}
	first := true
	for k := range l.modes {
		switch {
		case k == n:
		case first:
			copy(m.Normal.Data, l.gram(k).Data)
			first = false
		default:
			floats.Mul(m.Normal.Data, l.gram(k).Data)
		}
	}
	terms.Curvature(l.curvature, n, l.x)
	for r := range l.rank {
		m.Normal.Data[r*l.rank+r] *= 1 + l.damping
	}
	addToDiagonal(m.Normal.Data, l.curvature)
	return &m.Equations, nil
}

func addToDiagonal(square, diagonal []float64) {
	for r, v := range diagonal {
		square[r*len(diagonal)+r] += v
	}
}

func (l *leastSquares) gram(n int) *kernel.Mat {
	m := &l.modes[n]
	if !m.hasGram {
		kernel.MulT(m.gram, m.Factor, m.Factor)
		m.hasGram = true
	}
	return &m.gram
}

// balance gives each component equal norms in some modes. It neither
// reorders nor flips them, which would break an accelerator's history.
func (l *leastSquares) balance(modes []int) {
	scales, rank := l.scales.Data, l.rank
	for _, n := range modes {
		gram := l.gram(n).Data
		for r := range rank {
			scales[n*rank+r] = math.Sqrt(gram[r*rank+r])
		}
	}
	for r := range rank {
		weight := 1.0
		for _, n := range modes {
			weight *= scales[n*rank+r]
		}
		share := kruskal.Root(weight, len(modes))
		for _, n := range modes {
			if weight > 0 && kernel.Finite(weight) {
				scales[n*rank+r] = share / scales[n*rank+r]
			} else {
				scales[n*rank+r] = 1
			}
		}
	}

	for _, n := range modes {
		m, scales := &l.modes[n], l.scales.Row(n)
		for r, scale := range scales {
			floats.Scale(scale, m.Factor.Row(r))
			gram := m.gram.Row(r)[:len(scales)]
			for s, other := range scales {
				gram[s] *= scale * other
			}
			if m.hasRight { // the other modes' scales multiply to the inverse of this one
				floats.Scale(1/scale, m.Right.Row(r))
			}
		}
	}
	l.contractor.Swept(l.x, l.scales)
	if l.missing != nil {
		l.missing.swept(l.scales)
	}
}
