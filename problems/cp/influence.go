package cp

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

// Influence is [Loss.Influence] for least squares.
func Influence(t tensor.Tensor, m Model, mode int) (residualShare, leverage []float64, err error) {
	return LeastSquares.Influence(t, m, mode)
}

// Influence helps to find outliers among the slices of a mode, which are usually samples. It
// returns each one's share of the squared residual, or under [Poisson] of the deviance, and its
// leverage: how far, from 0 to 1, the model is shaped by that slice alone. The shares add up to
// 1 unless the fit is exact, and the leverages to the rank of the mode's factor.
func (l Loss) Influence(t tensor.Tensor, m Model, mode int) (residualShare, leverage []float64, err error) {
	kind, err := l.kind()
	if err != nil {
		return nil, nil, fmt.Errorf("cp: %w", err)
	}
	shape, factors, err := m.unpack()
	if err != nil {
		return nil, nil, err
	}
	if mode < 0 || mode >= len(shape) {
		return nil, nil, fmt.Errorf("cp: there is no mode %d: the modes run from 0 to %d", mode, len(shape)-1)
	}
	data, err := inspectWhole(t, shape, team.New(1))
	if err != nil {
		return nil, nil, fmt.Errorf("cp: %w", err)
	}
	residualShare = kind.SliceMisfits(data, factors, mode)
	if sum := floats.Sum(residualShare); sum > 0 {
		floats.Scale(1/sum, residualShare)
	}

	factor := factors[mode]
	for r := range factor.Rows {
		if kruskal.Normalise(factor.Row(r)) == 0 {
			clear(factor.Row(r))
		}
	}
	inverse := kernel.New(factor.Rows, factor.Cols)
	inverse.CopyFrom(factor)
	if err := pseudoinvert(inverse); err != nil {
		return nil, nil, fmt.Errorf("cp: factor %d %w", mode, err)
	}
	floats.Mul(inverse.Data, factor.Data)
	leverage = make([]float64, shape[mode])
	for r := range factor.Rows {
		floats.Add(leverage, inverse.Row(r))
	}
	return residualShare, leverage, nil
}
