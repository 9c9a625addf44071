package tucker

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// hooi holds any basis of each mode's subspace. The core follows from those.
type hooi struct {
	*Problem
	bases []float64
	modes []*mode
}

func newHOOI(p *Problem) *hooi {
	h := &hooi{Problem: p, bases: make([]float64, p.layout.Len())}
	for n, u := range p.factors {
		h.modes = append(h.modes, newMode(p.layout.Factor(h.bases, n), u, len(p.core)/u.Rows))
		h.modes[n].eigen.Halted = p.threads.Halted
	}
	return h
}

func (h *hooi) variables() int                { return len(h.bases) }
func (h *hooi) projection() func(x []float64) { return nil }

func (h *hooi) admit(x []float64, given *Model) error {
	if given == nil || h.load(x) {
		return nil
	}
	n := slices.IndexFunc(h.modes, func(m *mode) bool { return !m.independent })
	return fmt.Errorf("factor %d has a zero column, or columns that depend on each other", n)
}

func (h *hooi) load(x []float64) bool {
	inDomain := true
	for n, m := range h.modes {
		if basis := h.layout.Factor(x, n).Data; !kernel.Same(basis, m.basis.Data) {
			m.setBasis(basis)
			h.contractor.Changed(n)
		}
		inDomain = inDomain && m.independent
	}
	return inDomain
}

func (h *hooi) sweep(dst []float64) error {
	for n, m := range h.modes {
		y, _ := h.contractor.Project(n)
		isFinite := m.update(y)
		h.contractor.Changed(n)
		if h.threads.Halted() {
			m.forget()
			return team.ErrHalted
		}
		if !isFinite {
			floats.AddConst(math.NaN(), dst)
			return nil
		}
	}
	copy(dst, h.bases)
	return nil
}

func (h *hooi) evaluate(grad []float64) (squaredCore float64) {
	for n, m := range h.modes {
		y, _ := h.contractor.Project(n)
		squaredCore = m.unfoldCore(y)
		if grad == nil {
			break
		}
		m.gradient(h.layout.Factor(grad, n), y)
	}
	return squaredCore
}

func (h *hooi) formCore() []float64 {
	ttm.Core(h.core, h.spare, h.contractor, h.factors)
	return h.core
}

func (h *hooi) squaredModel() float64 { return floats.Dot(h.core, h.core) }

func (h *hooi) standard() (factors []kernel.Mat, core []float64, _ error) {
	ranks, core := h.layout.Ranks, slices.Clone(h.formCore())
	for n, u := range h.factors {
		// The core's own singular vectors turn it all-orthogonal.
		rank, turned := ranks[n], kernel.New(u.Rows, u.Cols)
		unfolded, gram, turn := kernel.View(rank, len(core)/rank, core), kernel.New(rank, rank), kernel.New(rank, rank)
		kernel.MulT(gram, unfolded, unfolded)
		eigen := linalg.NewEigen(rank)
		if eigen.Values(gram) == nil {
			return nil, nil, errors.New("the core at x is not finite")
		}
		eigen.Vectors(turn, gram)
		kernel.Mul(turned, turn, u)
		for r := range rank {
			if fit.LeadsNegative(turned.Row(r)) {
				floats.Scale(-1, turned.Row(r))
				floats.Scale(-1, turn.Row(r))
			}
		}
		// The transpose brings the next mode to the front, and in the end this one back.
		product := kernel.View(rank, unfolded.Cols, h.spare)
		kernel.Mul(product, turn, unfolded)
		kernel.View(unfolded.Cols, rank, core).TransposeFrom(product)
		factors = append(factors, turned)
	}
	return factors, core, nil
}
