package loss

import (
	"cmp"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
)

// Data is a tensor of which this process may hold only a part.
type Data struct {
	Local   contract.Data
	Part    mttkrp.Part
	Reducer optim.Reducer // nil in a single process

	// These describe the whole.
	Layout        contract.Layout
	SquaredNorm   float64 // under a robust loss, of the cells with the largest clipped
	MeanWeight    float64 // of those squares; 1 without weights
	ObservedShare float64 // of all cells
	Sparse        bool    // all parts are
}

// Incomplete reports whether any cell is missing.
func (d *Data) Incomplete() bool { return d.ObservedShare < 1 }

// Weighted reports whether the cells have weights.
func (d *Data) Weighted() bool { return d.Local.Weights != nil }

// rms returns the size of an observed cell, or 1 if all are 0.
func (d *Data) rms() float64 { return cmp.Or(math.Sqrt(d.SquaredNorm/d.Local.ObservedCells()), 1) }

// ListsObserved reports whether cells are missing, and the others can be gone through one
// by one. They cannot where cells of a sparse tensor are hidden.
func (d *Data) ListsObserved() bool { return d.Incomplete() && d.Local.Hidden == nil }

// Sum adds the other processes' shares to x.
func (d *Data) Sum(x []float64) error {
	if d.Reducer == nil {
		return nil
	}
	return d.Reducer.AllReduce(x)
}

// Agree makes an error of any process an error of all.
func (d *Data) Agree(err error) error {
	if d.Reducer == nil {
		return err
	}
	return collective.Agree(d.Reducer, err)
}

// misfitByCell returns ‖T − model‖² over the cells or entries that are held, each with any weight.
func (d *Data) misfitByCell(x []float64) (float64, error) {
	factors := d.Layout.Factors(x)
	for n, factor := range factors {
		factors[n] = d.Part.Own(factor, n, d.Local.Shape)
	}
	share := []float64{0}
	if d.Local.Cells != nil {
		share[0] = contract.Misfit(d.Local, mttkrp.Cells(factors))
	} else {
		share[0] = floats.Sum(mttkrp.ListedMisfits(d.Local, factors, 0))
	}
	err := d.Sum(share)
	return share[0], err
}
