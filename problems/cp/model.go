package cp

import (
	"cmp"
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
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
// order and signs.
func (p *Problem) Model(x []float64) (Model, error) {
	if err := fit.CheckLengths(len(p.x), x); err != nil {
		return Model{}, fmt.Errorf("cp: %w", err)
	}
	factors := p.layout.Factors(slices.Clone(x))
	weights, order, signed := make([]float64, p.rank), make([]int, p.rank), p.signFirst()[0]
	for r := range p.rank {
		weights[r], order[r] = 1, r
		for _, n := range p.free {
			column := factors[n].Row(r)
			if weights[r] *= kruskal.Normalise(column); n != signed && fit.LeadsNegative(column) {
				floats.Scale(-1, column)
				floats.Scale(-1, factors[signed].Row(r))
			}
		}
	}
	if len(p.free) == len(p.modes) {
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

// misfit returns ‖T − model‖² at the end of a run, to eight digits or more however
// small it is. Processes settle for f if they hold entries, or may be out of step.
func (p *Problem) misfit(run optim.Result) (float64, error) {
	x := run.X
	if p.counts != nil {
		return p.misfitOfCounts(run)
	}
	if p.options.Reducer != nil && (p.sparse && p.holes == nil || run.Status == optim.Failed) {
		return max(2*(run.F-p.penalty(x)), 0), nil
	}
	const digits = 1e9
	if misfit := 2 * (run.F - p.penalty(x)); fit.Interrupted(run) && misfit > digits*roundingOfTerms*p.squaredNorm {
		return misfit, nil
	}
	f, err := p.Evaluate(x, nil)
	if misfit := 2 * (f - p.penalty(x)); err != nil || misfit > digits*p.noise {
		return misfit, err
	}
	if p.sparse && p.coverage == nil {
		return mttkrp.SparseMisfit(p.data.Sparse, p.layout.Factors(x)), nil
	}
	return p.misfitByCell(x)
}

// misfitOfCounts has no f to settle for, since that is another loss.
func (p *Problem) misfitOfCounts(run optim.Result) (float64, error) {
	switch {
	case p.options.Reducer != nil && run.Status == optim.Failed:
		return 0, errors.New("cp: the processes may be out of step")
	case p.coverage == nil:
		return p.counts.Misfit(run.X)
	}
	return p.misfitByCell(run.X)
}

func (p *Problem) misfitByCell(x []float64) (float64, error) {
	factors := p.layout.Factors(x)
	if p.slab != nil {
		_, n, first := p.slab.Local()
		factors[n] = factors[n].ColRange(first, first+p.data.Shape[n])
	}
	share := []float64{0}
	if p.data.Cells != nil {
		share[0] = contract.Misfit(p.data.Cells, mttkrp.Cells(factors))
	} else {
		share[0] = floats.Sum(listedMisfits(p.data, factors, 0))
	}
	err := p.sum(share)
	return share[0], err
}
