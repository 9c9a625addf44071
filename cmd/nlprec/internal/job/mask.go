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
	if !in.Mask.given() {
		return data, nil
	}
	return meet(in, in.Mask, data.Masked)
}

// meet reads a file that has a number for each of the data's cells, and hands it to use. It may be
// laid out as its data is, or be a matrix whose whole numbers look like coordinates.
func meet[T *tensorio.File | *tensor.Dense](in Input, s Source[tensorio.File], use func(*tensorio.File) (T, error)) (T, error) {
	apply := func(file tensorio.File) (T, error) {
		if in.IgnoreLabels {
			file.ModeNames, file.Labels = nil, nil
		}
		result, err := use(&file)
		return result, adviseOnLabels(err)
	}
	if s.Value != nil {
		return apply(*s.Value)
	}
	o := in.Options
	likeData := tensorio.Options{Modes: o.Modes, Layout: o.Layout, Delimiter: o.Delimiter, Encoding: o.Encoding}
	var failure error
	inDoubt := true // whether the reading that failed was the right one
	for _, options := range []tensorio.Options{likeData, {}, {Layout: "matrix"}} {
		file, err := tensorio.Read(s.Path, options)
		if err == nil {
			var result T
			if result, err = apply(*file); err == nil {
				return result, nil
			}
		}
		if inDoubt {
			failure, inDoubt = err, file == nil || file.Labels == nil && isSparse(file.Tensor)
		}
	}
	return nil, failure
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
	masked, err := (&tensorio.File{Tensor: local}).Masked(&tensorio.File{Tensor: localFlags})
	if err != nil {
		return nil, err
	}
	return tensor.NewSlab(masked.Tensor.(*tensor.Dense), mode, first, slab.Shape()[mode])
}
