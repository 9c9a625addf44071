package parafac2

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// A Model gives slice k as the sum, over components r, of Weights[r]·A[k, r] times the
// outer product of column r of Slices[k] and column r of C.
type Model struct {
	Weights []float64    // nil means ones
	A       *mat.Dense   // slices × rank: how much of each component a slice has
	H       *mat.Dense   // rank × rank: Slices[k]ᵀ·Slices[k] is Hᵀ·H for every k
	C       *mat.Dense   // columns × rank: the loadings, which all slices share
	Slices  []*mat.Dense // each slice's own factor, its rows × rank
}

func (m *Model) factors() []*mat.Dense { return []*mat.Dense{m.A, m.H, m.C} }

// Model returns the model at x in standard form: all columns have length 1, and the
// weights fall. The largest entry of each column of C is positive. So is the sum of each
// column of A, and the weighted sum of each row: a sign could as well lie in the slices' factors.
// Fixed factors stay as they are, and with them the order.
func (p *Problem) Model(x []float64) (Model, error) {
	if err := fit.CheckLengths(len(p.x), x); err != nil {
		return Model{}, fmt.Errorf("parafac2: %w", err)
	}
	if !fit.AllFinite(x) {
		return Model{}, errors.New("parafac2: x is not finite")
	}
	factors := p.layout.Factors(slices.Clone(x))
	weights, order := slices.Clone(p.held), make([]int, p.rank)
	for r := range order {
		order[r] = r
	}
	for n, factor := range factors {
		if p.options.fixes(n) {
			factor.TransposeFrom(fit.View(p.options.Start.factors()[n]))
		} else {
			floats.Mul(weights, kruskal.ExtractWeights(factors[n:n+1]))
		}
	}
	settleSigns(factors, weights, p.options.fixes)
	if len(p.options.Fixed) == 0 {
		floats.ArgsortStable(floats.ScaleTo(make([]float64, p.rank), -1, weights), order)
	}
	sorted := p.layout.Factors(make([]float64, p.layout.Len()))
	var m Model
	for to, r := range order {
		m.Weights = append(m.Weights, weights[r])
		for n := range sorted {
			copy(sorted[n].Row(to), factors[n].Row(r))
		}
	}
	m.A, m.H, m.C = fit.Export(sorted[modeA]), fit.Export(sorted[modeH]), fit.Export(sorted[modeC])
	for r, w := range m.Weights {
		floats.Scale(w, sorted[modeA].Row(r))
	}
	for k, slice := range p.slices {
		if len(p.holes.of(k)) > 0 {
			slice = cloned(slice)
			p.holes.fill(slice, k, p.cellsIn(x))
		}
		basis, own := kernel.New(p.rank, slice.Rows), kernel.New(p.rank, slice.Rows)
		newScratch(p.rank, slice.Rows).findBasis(basis, slice, sorted, k)
		kernel.Mul(own, sorted[modeH], basis)
		m.Slices = append(m.Slices, fit.Export(own))
	}
	return m, nil
}

// settleSigns turns columns, into H, and then rows of A, until neither needs it. Each turn
// raises the weighted sum of A, so that ends.
func settleSigns(factors []kernel.Mat, weights []float64, isFixed func(mode int) bool) {
	a, h, c := factors[modeA], factors[modeH], factors[modeC]
	turn := func(m kernel.Mat, r int) {
		floats.Scale(-1, m.Row(r))
		floats.Scale(-1, h.Row(r))
	}
	sums := make([]float64, a.Cols)
	for round, turned := 0, true; turned && round < 100; round++ {
		for r := range weights {
			if fit.LeadsNegative(c.Row(r)) && !isFixed(modeC) && !isFixed(modeH) {
				turn(c, r)
			}
			if floats.Sum(a.Row(r)) < 0 && !isFixed(modeA) && !isFixed(modeH) {
				turn(a, r)
			}
		}
		if isFixed(modeA) {
			return
		}
		a.Combine(sums, weights)
		turned = slices.Min(sums) < 0
		for r := range weights {
			for k, sum := range sums {
				if sum < 0 {
					a.Row(r)[k] *= -1
				}
			}
		}
	}
}

// importModel copies m to x, with its weights spread evenly over the factors. So the fixed ones hold
// their share, and the ridge that made a model gives the same scores.
func (p *Problem) importModel(x []float64, m Model) error {
	factors := p.layout.Factors(x)
	for n, factor := range m.factors() {
		if n == modeA && factor == nil {
			floats.AddConst(1/math.Sqrt(float64(len(p.slices))), factors[n].Data)
			continue
		}
		if err := fit.Import(factors[n], factor, n); err != nil {
			return err
		}
		if p.terms.Traits[n].Nonnegative && slices.Min(factors[n].Data) < 0 {
			return fmt.Errorf("factor %d has a negative entry, and is to be nonnegative", n)
		}
	}
	if m.Weights != nil && (len(m.Weights) != p.rank || !fit.AllFinite(m.Weights)) {
		return fmt.Errorf("it needs %d finite weights or none, and has %d", p.rank, len(m.Weights))
	}
	carrier := modeH // of the sign
	if p.options.fixes(modeH) {
		carrier = p.terms.Free[0]
	}
	for r, w := range m.Weights {
		for n, factor := range factors {
			if share := kruskal.Root(math.Abs(w), len(factors)); p.options.fixes(n) && share > 0 {
				floats.Scale(share, factor.Row(r))
				p.held[r] *= share
			}
		}
		floats.Scale(w/p.held[r], factors[carrier].Row(r))
	}
	var free []kernel.Mat
	for _, n := range p.terms.Free {
		free = append(free, factors[n])
	}
	kruskal.Balance(free)
	return nil
}

// Slice returns the model of slice k.
func (m Model) Slice(k int) (*mat.Dense, error) {
	if k < 0 || k >= len(m.Slices) {
		return nil, fmt.Errorf("parafac2: the model has %d slices, and no slice %d", len(m.Slices), k)
	}
	l, x, err := fit.ImportAll([]*mat.Dense{m.A, m.Slices[k], m.C})
	if err == nil && (slices.Min(l.Ranks) != slices.Max(l.Ranks) || l.Shape[0] != len(m.Slices) || m.Weights != nil && len(m.Weights) != l.Ranks[0]) {
		err = errors.New("its parts do not fit each other")
	}
	if err != nil {
		return nil, fmt.Errorf("parafac2: the model: %w", err)
	}
	factors := l.Factors(x)
	for r := range l.Ranks[0] {
		floats.Scale(m.A.At(k, r), factors[1].Row(r))
		if m.Weights != nil {
			floats.Scale(m.Weights[r], factors[1].Row(r))
		}
	}
	slice := kernel.New(l.Shape[1], l.Shape[2])
	kernel.TMul(slice, factors[1], factors[2])
	return mat.NewDense(slice.Rows, slice.Cols, slice.Data), nil
}

// measure sums the squared differences, so it is accurate however small they are.
func (p *Problem) measure(m Model, run optim.Result) (fit.Quality, error) {
	sum := 0.0
	loadings, weights, residual := kernel.New(p.rank, p.slices[0].Cols), make([]float64, p.rank), make([]float64, p.slices[0].Cols)
	loadings.TransposeFrom(fit.View(m.C))
	for k, x := range p.slices {
		for i := range x.Rows {
			floats.Mul(floats.MulTo(weights, m.Weights, m.A.RawRowView(k)), m.Slices[k].RawRowView(i))
			loadings.Combine(residual, weights)
			floats.Sub(residual, x.Row(i))
			for _, v := range residual {
				sum += contract.OrElse(v*v, 0)
			}
		}
	}
	quality := fit.LeastSquares(sum, p.squaredNorm)
	quality.F += p.terms.Penalty(run.X)
	return quality, nil
}
