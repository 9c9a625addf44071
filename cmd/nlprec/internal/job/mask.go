package main

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
)

func checkMaskShape(mask, t tensor.Tensor) error {
	if !slices.Equal(t.Shape(), mask.Shape()) {
		return fmt.Errorf("the mask has shape %s, and the tensor %s", dims.Format(mask.Shape()), dims.Format(t.Shape()))
	}
	return nil
}

func applyMask(dense, flags *tensor.Dense) (*tensor.Dense, error) {
	observed := make([]bool, len(flags.Data()))
	for i, flag := range flags.Data() {
		if observed[i] = flag == 1; flag != 0 && flag != 1 {
			return nil, fmt.Errorf("the mask holds %g; it may hold only 1 (observed) and 0 (missing)", flag)
		}
	}
	return dense.Masked(observed)
}

func maskPart(t, mask tensor.Tensor) (tensor.Tensor, error) {
	slab, isSlab := t.(*tensor.Slab)
	flags, maskIsSlab := mask.(*tensor.Slab)
	if idle, ok := t.(*tensor.Sparse); ok && idle.Len() == 0 && !maskIsSlab {
		return t, nil
	}
	errUnlike := errors.New("with --mpi, the tensor and its --mask must be .npy files in the same order, C or Fortran")
	if !isSlab || !maskIsSlab {
		return nil, errUnlike
	}
	local, mode, first := slab.Local()
	localFlags, maskMode, _ := flags.Local()
	if mode != maskMode {
		return nil, errUnlike
	}
	masked, err := applyMask(local, localFlags)
	if err != nil {
		return nil, err
	}
	return tensor.NewSlab(masked, mode, first, t.Shape()[mode])
}
