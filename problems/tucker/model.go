package tucker

import (
	"errors"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/ttm"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/tensor"
)

// A Model is the core multiplied in each mode by that mode's factor.
type Model struct {
	Core    *tensor.Dense // whose shape is the ranks
	Factors []*mat.Dense  // one for each mode, size × rank
}

// Model returns the model at x in standard form: the factors are orthonormal,
// with each column's largest entry positive, and in every mode the core's slices
// are orthogonal and fall in norm. A nonnegative model has columns of length 1, and slices that fall in norm.
func (p *Problem) Model(x []float64) (Model, error) {
	if err := fit.CheckLengths(len(p.start), x); err != nil {
		return Model{}, fmt.Errorf("tucker: %w", err)
	}
	if !p.load(x) {
		return Model{}, errors.New("tucker: a basis in x has dependent columns, or is not finite")
	}
	factors, core, err := p.form.standard()
	if err != nil {
		return Model{}, fmt.Errorf("tucker: %w", err)
	}
	var m Model
	for _, factor := range factors {
		m.Factors = append(m.Factors, fit.Export(factor))
	}
	m.Core, err = tensor.NewDense(p.layout.Ranks, core)
	return m, err
}

func checkCore(core *tensor.Dense, ranks []int) error {
	switch {
	case core == nil:
		return errors.New("it has no core")
	case !slices.Equal(core.Shape(), ranks):
		return fmt.Errorf("its core has shape %v, and its factors have %v columns", core.Shape(), ranks)
	case !fit.AllFinite(core.Data()):
		return errors.New("its core holds a value that is not finite")
	}
	return nil
}

// Full returns the model as a dense tensor.
func (m Model) Full() (*tensor.Dense, error) {
	l, x, err := fit.ImportAll(m.Factors)
	if err == nil {
		err = checkCore(m.Core, l.Ranks)
	}
	if err != nil {
		return nil, fmt.Errorf("tucker: the model: %w", err)
	}
	return fit.Full(l.Shape, func() contract.Cells { return ttm.NewExpansion(l).Cells(m.Core.Data(), l.Factors(x)) })
}

// Complete returns a copy of t with the model's values in its missing cells. Those
// that the observed cells do not determine, as in a slice with none, stay NaN.
func (m Model) Complete(t *tensor.Dense) (*tensor.Dense, error) {
	return fit.Complete(t, m.Factors, m.Full)
}

// measure takes the model that was the last to be formed.
func (p *Problem) measure(_ Model, run optim.Result) (fit.Quality, error) {
	quality := fit.LeastSquares(p.misfit(), p.data.SquaredNorm)
	if p.missing != nil { // f counts the missing cells too, until they are at their best
		quality.F = run.F
	}
	return quality, nil
}

// misfit returns ‖T − model‖² at the loaded point, to eight digits or more
// however small it is.
func (p *Problem) misfit() float64 {
	core := p.form.formCore()
	if misfit := p.data.SquaredNorm - p.form.evaluate(nil); p.missing == nil && misfit > 1e9*p.noise() {
		return misfit
	}
	if p.data.Sparse != nil {
		return ttm.SparseMisfit(p.data.Sparse, core, p.factors)
	}
	return contract.Misfit(p.data, ttm.NewExpansion(p.layout).Cells(core, p.factors))
}
