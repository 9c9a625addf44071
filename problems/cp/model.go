package cp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

// A Model is the sum, over components r, of Weights[r] times the outer product
// of column r of each factor.
type Model struct {
	Weights []float64    // nil means ones
	Factors []*mat.Dense // one for each mode, size × rank
}

// Model returns the model at x in standard form: the columns have length 1, the
// weights fall, and each column's largest entry is positive, except in the first
// mode that may be negative. Fixed factors stay as they are, and with them the
// order and signs. A factor on the simplex keeps the sums of its rows, and a constrained one its signs.
func (p *Problem) Model(x []float64) (Model, error) {
	if err := fit.CheckLengths(p.layout.Len(), x); err != nil {
		return Model{}, fmt.Errorf("cp: %w", err)
	}
	x = slices.Clone(x)
	weights := p.reclaimWeights(x)
	factors, order, signed := p.layout.Factors(x), make([]int, p.rank), p.signFirst(p.terms.Free)[0]
	for r := range p.rank {
		order[r] = r
		for _, n := range p.terms.Free {
			column, traits := factors[n].Row(r), p.terms.Traits[n]
			if !traits.KeepsScale {
				weights[r] *= kruskal.Normalise(column)
			} else if traits.Unit > 0 {
				floats.Scale(1/traits.Unit, column)
				weights[r] *= traits.Unit
			}
			if n != signed && !traits.KeepsSign && fit.LeadsNegative(column) {
				floats.Scale(-1, column)
				floats.Scale(-1, factors[signed].Row(r))
			}
		}
	}
	if len(p.terms.Free) == len(p.layout.Shape) {
		slices.SortStableFunc(order, func(r, s int) int { return cmp.Compare(weights[s], weights[r]) })
	}

	var m Model
	for _, r := range order {
		m.Weights = append(m.Weights, weights[r])
	}
	for _, factor := range factors {
		sorted := mat.NewDense(factor.Cols, p.rank, nil)
		for k, r := range order {
			sorted.SetCol(k, factor.Row(r))
		}
		m.Factors = append(m.Factors, sorted)
	}
	return m, nil
}

// unpack checks m and returns its shape and factors, with the weights in the first.
func (m Model) unpack() (shape []int, factors []kernel.Mat, err error) {
	l, x, err := fit.ImportAll(m.Factors)
	if err == nil && slices.Min(l.Ranks) != slices.Max(l.Ranks) {
		err = errors.New("its factors differ in their number of columns")
	}
	if err == nil {
		err = spreadWeights(&l, x, m.Weights, []int{0})
	}
	if err != nil {
		return nil, nil, fmt.Errorf("cp: the model: %w", err)
	}
	return l.Shape, l.Factors(x), nil
}

// Full returns the model as a dense tensor.
func (m Model) Full() (*tensor.Dense, error) {
	shape, factors, err := m.unpack()
	if err != nil {
		return nil, err
	}
	return fit.Full(shape, func() contract.Cells { return mttkrp.Cells(factors) })
}

// Complete returns a copy of t with the model's values in its missing cells. Those
// that the observed cells do not determine, as in a slice with none, stay NaN.
func (m Model) Complete(t *tensor.Dense) (*tensor.Dense, error) {
	return fit.Complete(t, m.Factors, m.Full)
}
