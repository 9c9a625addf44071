package job

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// masked returns the data with the cells missing at which the mask is 0.
func (in Input) masked(data *tensorio.File) (*tensorio.File, error) {
	switch {
	case !in.Mask.given():
		return data, nil
	case in.Mask.Value != nil:
		return in.applyMask(data, *in.Mask.Value)
	}
	// A mask may be laid out as its data is, or be a matrix whose zeros and ones look like coordinates.
	o := in.Options
	likeData := tensorio.Options{Modes: o.Modes, Layout: o.Layout, Delimiter: o.Delimiter, Encoding: o.Encoding}
	var failure error
	inDoubt := true // whether the reading that failed was the right one
	for _, options := range []tensorio.Options{likeData, {}, {Layout: "matrix"}} {
		mask, err := tensorio.Read(in.Mask.Path, options)
		if err == nil {
			var masked *tensorio.File
			if masked, err = in.applyMask(data, *mask); err == nil {
				return masked, nil
			}
		}
		if inDoubt {
			failure, inDoubt = err, mask == nil || mask.Labels == nil && isSparse(mask.Tensor)
		}
	}
	return nil, failure
}

func (in Input) applyMask(data *tensorio.File, mask tensorio.File) (*tensorio.File, error) {
	if in.IgnoreLabels {
		mask.ModeNames, mask.Labels = nil, nil
	}
	masked, err := data.Masked(&mask)
	return masked, adviseOnLabels(err)
}

// maskedPart is masked for one process's share.
func (in Input) maskedPart(data *tensorio.File, part, parts int) (*tensorio.File, error) {
	switch t := data.Tensor.(type) {
	case *tensor.Observed:
		return in.masked(data)
	case *tensor.Sparse:
		if t.Len() == 0 { // a process with no slice
			return data, nil
		}
	case *tensor.Slab:
		slab, err := in.maskedSlab(t, part, parts)
		masked := *data
		masked.Tensor = slab
		return &masked, err
	}
	return nil, errors.New("with --mpi, --mask needs an .npy file, or a table or coordinates with --absent missing")
}

// maskedSlab reads no more of the mask than of the tensor. Neither has labels.
func (in Input) maskedSlab(slab *tensor.Slab, part, parts int) (*tensor.Slab, error) {
	errUnlike := fmt.Errorf("with --mpi, the tensor and its --mask must be .npy files of one shape, %s, and in the same order, C or Fortran", dims.Format(slab.Shape()))
	mask, err := tensorio.ReadPart(in.Mask.Path, tensorio.Options{}, part, parts)
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errUnlike, err)
	}
	flags, isSlab := mask.Tensor.(*tensor.Slab)
	if !isSlab || !slices.Equal(flags.Shape(), slab.Shape()) {
		return nil, errUnlike
	}
	local, mode, first := slab.Local()
	localFlags, maskMode, _ := flags.Local()
	if mode != maskMode {
		return nil, errUnlike
	}
	masked, err := in.applyMask(&tensorio.File{Tensor: local}, tensorio.File{Tensor: localFlags})
	if err != nil {
		return nil, err
	}
	return tensor.NewSlab(masked.Tensor.(*tensor.Dense), mode, first, slab.Shape()[mode])
}
