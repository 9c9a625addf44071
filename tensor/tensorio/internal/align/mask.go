package align

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// Mask returns a copy of t without the cells that the map takes to a 0 of the mask.
func (m Map) Mask(t, mask tensor.Tensor) (tensor.Tensor, error) {
	flags, err := Dense(mask)
	if err != nil {
		return nil, err
	}
	if i := slices.IndexFunc(flags.Data(), func(flag float64) bool { return flag != 0 && flag != 1 }); i >= 0 {
		return nil, fmt.Errorf("the mask holds %g; it may hold only 1 (observed) and 0 (missing)", flags.Data()[i])
	}
	isObserved := func(index []int) bool { return flags.Data()[m.offset(index)] == 1 }
	if list, ok := t.(*tensor.Observed); ok {
		return maskList(list, isObserved)
	}
	dense, err := Dense(t)
	if err != nil {
		return nil, err
	}
	shape := t.Shape()
	index, observed := make([]int, len(shape)), make([]bool, len(dense.Data()))
	for offset := range observed {
		observed[offset] = isObserved(dims.Unravel(index, offset, shape))
	}
	return dense.Masked(observed)
}

func maskList(list *tensor.Observed, isObserved func(index []int) bool) (tensor.Tensor, error) {
	e, err := load.NewEntries(list.Entries().Len(), len(list.Shape()))
	if err != nil {
		return nil, err
	}
	for index, v := range list.Entries().All() {
		if isObserved(index) {
			e.Add(load.Map(index, func(i int) int32 { return int32(i) }), v)
		}
	}
	return new(load.File).AssembleList(e, list.Shape(), nil)
}

// Fetch returns a tensor of some shape, with the cell of values that the map takes each index to.
func (m Map) Fetch(shape []int, values tensor.Tensor) (*tensor.Dense, error) {
	from, err := Dense(values)
	if err != nil {
		return nil, err
	}
	to, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	index := make([]int, len(shape))
	for offset := range to.Data() {
		to.Data()[offset] = from.Data()[m.offset(dims.Unravel(index, offset, shape))]
	}
	return to, nil
}
