package loss

import (
	"fmt"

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
	cells, squaredNorm := memory.Floats(len(d.Local.Cells)), contract.Wide{}
	for i, v := range d.Local.Cells {
		cells[i] = contract.OrElse(d.Local.Weights[i]*v, 0)
		squaredNorm = squaredNorm.Plus(contract.Wide{Hi: contract.OrElse(cells[i]*v, 0)})
	}
	local := contract.Data{Shape: d.Local.Shape, Cells: cells, Weights: d.Local.Weights}
	return &Data{Local: local, Layout: d.Layout, SquaredNorm: squaredNorm.Hi, ObservedShare: 1}, nil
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
