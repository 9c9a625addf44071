package loss

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// Weighted is f = ½ Σ w·(x − m)², on dense data with a weight w for each cell.
var Weighted = Kind{
	Name: "weighted least-squares", New: newWeighted, TakesRidge: true, TakesConstraints: true, Euclidean: true,
	Misfit: LeastSquares.Misfit,
}

// weighted is least squares on the cells w·x, with the weights in place of a mask.
type weighted struct {
	*leastSquares
	given *Data
}

// premultiplied returns the data that such least squares works on. It shares d's weights.
func premultiplied(d *Data) (*Data, error) {
	if err := memory.Check(float64(len(d.Local.Cells))); err != nil {
		return nil, fmt.Errorf("a tensor with weights is copied, which %w", err)
	}
	const block = 1 << 10 // cells that are summed before their sum is added, which keeps the rounding small
	cells, sums := memory.Floats(len(d.Local.Cells)), make([]float64, len(d.Local.Cells)/block+1)
	for i, v := range d.Local.Cells {
		v = contract.OrElse(v, 0)
		cells[i] = d.Local.Weights[i] * v
		sums[i/block] += cells[i] * v
	}
	local := contract.Data{Shape: d.Local.Shape, Cells: cells, Weights: d.Local.Weights}
	return &Data{Local: local, Layout: d.Layout, SquaredNorm: floats.SumCompensated(sums), ObservedShare: 1}, nil
}

func newWeighted(d *Data, terms *term.Set, threads *team.Team) (Loss, error) {
	inner, err := premultiplied(d)
	if err != nil {
		return nil, err
	}
	l, err := newLeastSquares(inner, terms, threads)
	return weighted{l.(*leastSquares), d}, err
}

func (l weighted) Fork(terms *term.Set, threads *team.Team) (Loss, error) {
	fork, err := l.leastSquares.Fork(terms, threads)
	return weighted{fork.(*leastSquares), l.given}, err
}

func (l weighted) Measure(run optim.Result, terms *term.Set) (fit.Quality, error) {
	misfit, err := l.given.misfitByCell(run.X)
	quality := fit.LeastSquares(misfit, l.data.SquaredNorm)
	quality.F += terms.Penalty(run.X)
	return quality, err
}
