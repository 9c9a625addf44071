package mttkrp

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// NewMask returns the contractions of the tensor that is 1 in the observed cells of d,
// or if it reports a complement, in the missing ones. With direct, that is only for hidden cells.
func NewMask(d contract.Data, l contract.Layout, part Part, direct bool, threads *team.Team) (c Contractor, complement bool, err error) {
	mask, complement, err := makeMask(d, l.Ranks[0], direct || part.Shared)
	if err == nil {
		c, err = NewPart(mask, l, part, threads)
	}
	return c, complement, err
}

// makeMask lists the missing or the observed cells if they are few, or if the tree
// would take far more memory than the tensor. Processes must all sum over the observed ones.
func makeMask(d contract.Data, rank int, direct bool) (mask contract.Data, complement bool, err error) {
	mask = contract.Data{Shape: d.Shape, Mask: true}
	order, cells := float64(len(d.Shape)), float64(len(d.Cells))
	var indices []int
	switch {
	case d.Hidden != nil:
		complement, indices = true, d.Hidden
	case d.Sparse != nil:
		indices = d.Indices()
	default:
		complement = !direct && 2*d.Missing < len(d.Cells)
		listed := cells - float64(d.Missing)
		if complement {
			listed = float64(d.Missing)
		}
		// In each mode, a listed cell reads a row for each of the others.
		if listed*order*(order-1) > cells && treeMemory(d.Shape, rank, true) <= max(4*cells, 1<<25) {
			mask.Cells, err = d.Observations()
			return mask, false, err
		}
		if err := memory.Check(2 * listed * (order + 1)); err != nil {
			return mask, false, fmt.Errorf("listing %.0f cells %w", listed, err)
		}
		indices = d.Where(complement)
	}
	mask.Sparse, err = tensor.NewSparse(d.Shape, indices, slices.Repeat([]float64{1}, len(indices)/len(d.Shape)))
	return mask, complement, err
}
