package job

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// maskWhole returns t with the cells missing at which the mask is 0.
func maskWhole(t tensor.Tensor, source Source[tensorio.File]) (tensor.Tensor, error) {
	mask, err := readMask(source, t.Shape())
	if err != nil {
		return nil, err
	}
	dense, dataIsDense := t.(*tensor.Dense)
	flags, maskIsDense := mask.Tensor.(*tensor.Dense)
	if !dataIsDense || !maskIsDense {
		return nil, errors.New("--mask needs a dense tensor and a dense mask")
	}
	if err := checkMaskShape(flags, dense); err != nil {
		return nil, err
	}
	return applyMask(dense, flags)
}

func readMask(source Source[tensorio.File], shape []int) (*tensorio.File, error) {
	if source.Value != nil {
		return source.Value, nil
	}
	mask, err := tensorio.Read(source.Path, tensorio.Options{})
	if len(shape) == 2 && (err != nil || !slices.Equal(mask.Tensor.Shape(), shape)) {
		// Zeros and ones in text could be coordinates too.
		return tensorio.Read(source.Path, tensorio.Options{Layout: "matrix"})
	}
	return mask, err
}

func checkMaskShape(mask, t tensor.Tensor) error {
	if !slices.Equal(t.Shape(), mask.Shape()) {
		return fmt.Errorf("the mask has shape %s, and the tensor %s", dims.Format(mask.Shape()), dims.Format(t.Shape()))
	}
	return nil
}

func applyMask(dense, flags *tensor.Dense) (*tensor.Dense, error) {
	observed := make([]bool, len(flags.Data()))
	for i, flag := range flags.Data() {
		observed[i] = flag == 1
		if flag != 0 && flag != 1 {
			return nil, fmt.Errorf("the mask holds %g; it may hold only 1 (observed) and 0 (missing)", flag)
		}
	}
	return dense.Masked(observed)
}

// maskPart is maskWhole for one process's share.
func maskPart(t tensor.Tensor, path string, part, parts int) (tensor.Tensor, error) {
	mask, err := tensorio.ReadPart(path, tensorio.Options{}, part, parts)
	if err != nil {
		return nil, err
	}
	if err := checkMaskShape(mask.Tensor, t); err != nil {
		return nil, err
	}
	slab, isSlab := t.(*tensor.Slab)
	flags, maskIsSlab := mask.Tensor.(*tensor.Slab)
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
