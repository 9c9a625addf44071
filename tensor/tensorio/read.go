package tensorio

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"

	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/archive"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// Read reads the tensor in the file at path. NaN, and NA in text, are missing
// cells; an infinite value is an error.
func Read(path string, opts Options) (*File, error) {
	return withSource(path, func(src source) (*File, error) { return read(src, opts, nil) })
}

// ReadPart reads one of several parts of a tensor, for a process that shares
// the work with others. The parts count from 0, and add up to the tensor.
//
// Of an .npy file it reads only a [*tensor.Slab]: along the first mode, or along
// the last if the file is in Fortran order. A part that gets no slice is an empty
// [*tensor.Sparse]. Of a coordinate file it reads every line, so that all parts
// agree on the shape, and keeps a share of the entries in a [*tensor.Sparse] of
// the whole shape, or with AbsentMissing in a [*tensor.Observed]. With that
// option it takes a long or wide table too, and holds it whole while it reads. Other formats are refused.
func ReadPart(path string, opts Options, part, parts int) (*File, error) {
	if part < 0 || part >= parts {
		return nil, errorf("read %s: there is no part %d of %d; parts count from 0", path, part, parts)
	}
	return withSource(path, func(src source) (*File, error) { return read(src, opts, &load.Share{Part: part, Parts: parts}) })
}

func read(src source, opts Options, part *load.Share) (*File, error) {
	f, err := readFormat(src, opts, part)
	if err != nil {
		return nil, err
	}
	return publish(f), nil
}

// mostNumbered bounds the labels that are made up for a mode: a sparse tensor's may
// be vast.
const mostNumbered = 1 << 22

// publish numbers the modes that have no labels, if others have them.
func publish(f *load.File) *File {
	for mode, size := range f.Tensor.Shape() {
		if f.Labels == nil || f.Labels[mode] != nil {
			continue
		}
		if size > mostNumbered || load.CheckLabels(size) != nil {
			f.Warnf("the tensor has no labels, since mode %d is too long to number", mode)
			f.ModeNames, f.Labels = nil, nil
			break
		}
		f.Labels[mode] = make([]string, size)
		for i := range size {
			f.Labels[mode][i] = strconv.Itoa(i)
		}
	}
	return (*File)(f)
}

func readFormat(src source, opts Options, part *load.Share) (*load.File, error) {
	if err := opts.check(); err != nil {
		return nil, err
	}
	var (
		f   *load.File
		err error
	)
	switch opts := load.Options(opts); {
	case src.format == textFormat:
		f, err = readText(src, opts, part)
	case src.format == npyFormat:
		f, err = readNPY(src, opts, part)
	case part != nil:
		err = load.NotInParts("an .npz or .mat file")
	case src.format == matFormat:
		f, err = archive.ReadMAT(src.file, opts)
	default:
		f, err = archive.ReadNPZ(src.file, opts)
	}
	if err != nil {
		return nil, err
	}
	if src.gzipped {
		f.Description = "gzipped " + f.Description
	}
	f.Description = printable.Text(f.Description)
	return f, nil
}

func readNPY(src source, opts load.Options, part *load.Share) (*load.File, error) {
	var (
		a      array.Array
		values *io.SectionReader
		err    error
	)
	switch {
	case !src.gzipped:
		a, values, err = npy.Find(src.file)
	case part == nil:
		a, err = npy.FindPacked(src.open, src.file.Size())
	default:
		err = load.NotInParts("a gzipped .npy file")
	}
	if err != nil {
		return nil, err
	}
	f := &load.File{Description: fmt.Sprintf("NumPy .npy, %v", a.Type)}
	if a.ColumnMajor {
		f.Description += ", Fortran order"
	}
	f.WarnUnused(opts)
	f.WarnOfVector(a)
	if part == nil {
		f.Tensor, err = a.Dense()
	} else {
		f.Tensor, err = readSlab(a, values, *part)
	}
	return f, err
}

// readSlab cuts along the mode that is slowest in the file, so that a part is
// one run of bytes.
func readSlab(a array.Array, values *io.SectionReader, s load.Share) (tensor.Tensor, error) {
	shape := slices.Clone(a.Shape)
	for len(shape) < 2 {
		shape = append(shape, 1)
	}
	if err := load.CheckShape(shape); err != nil {
		return nil, err
	}
	mode := 0
	if a.ColumnMajor {
		mode = len(shape) - 1
	}
	size := shape[mode]
	count, extra := size/s.Parts, size%s.Parts
	first := s.Part*count + min(s.Part, extra)
	if s.Part < extra {
		count++
	}
	if count == 0 {
		return tensor.NewSparse(shape, nil, nil)
	}
	sliceBytes := values.Size() / int64(size)
	a = npy.In(a, io.NewSectionReader(values, int64(first)*sliceBytes, int64(count)*sliceBytes))
	a.Shape = shape
	a.Shape[mode] = count
	local, err := a.Dense()
	if infinite := (*array.InfiniteError)(nil); errors.As(err, &infinite) {
		infinite.Index[mode] += first
	}
	if err != nil {
		return nil, err
	}
	return tensor.NewSlab(local, mode, first, size)
}
