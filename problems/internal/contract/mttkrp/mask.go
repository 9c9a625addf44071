package mttkrp

import (
	"slices"

	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// NewMask returns the contractions of the tensor that has d's weights, or else is 1 in its observed cells,
// or if it reports a complement, in the missing ones. With direct, that is only for hidden cells.
func NewMask(d contract.Data, l contract.Layout, part Part, direct bool, threads *team.Team) (c Contractor, complement bool, err error) {
	mask, complement, err := makeMask(d, l.Ranks[0], direct || part.Shared, threads)
	if err == nil {
		c, err = NewPart(mask, l, part, threads)
	}
	return c, complement, err
}

// makeMask lists the missing or the observed cells if they are few, or if the tree
// would take far more memory than the tensor. Processes must all sum over the observed ones.
func makeMask(d contract.Data, rank int, direct bool, threads *team.Team) (mask contract.Data, complement bool, err error) {
	mask = contract.Data{Shape: d.Shape, Mask: true}
	order, cells := float64(len(d.Shape)), float64(len(d.Cells))
	switch {
	case d.Weights != nil:
		mask.Cells = d.Weights
		return mask, false, nil
	case d.Hidden != nil:
		mask.Sparse, err = tensor.NewSparse(d.Shape, d.Hidden, slices.Repeat([]float64{1}, len(d.Hidden)/len(d.Shape)))
		return mask, true, err
	case d.Sparse != nil:
		mask.Sparse, err = d.Map(func([]int, float64) float64 { return 1 })
		return mask, false, err
	}
	complement, listed := !direct && 2*d.Missing < len(d.Cells), d.Count()
	if complement {
		listed = d.Missing
	}
	// In each mode, a listed cell reads a row for each of the others.
	if float64(listed)*order*(order-1) > cells && treeMemory(d.Shape, rank, true) <= max(4*cells, 1<<25) {
		mask.Cells, err = d.Observations(threads)
		return mask, false, err
	}
	mask.Sparse, err = contract.List(d.Shape, listed, d.Where(complement))
	return mask, complement, err
}
