// Package npy reads and writes NumPy's .npy files and .npz archives.
package npy

import (
	"archive/zip"
	"errors"
	"fmt"
	"io"
	"path"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/foreign"
)

// Find returns the array of an .npy file, and the section that holds its values.
func Find(file *io.SectionReader) (array.Array, *io.SectionReader, error) {
	h, start, err := readHeader(io.NewSectionReader(file, 0, file.Size()))
	a := h.Array
	if err == nil {
		err = a.Unusable
	}
	if err != nil {
		return a, nil, err
	}
	stored := file.Size() - start
	if need := dims.Volume(a.Shape) * float64(a.Type.Size); need != float64(stored) {
		cause := "the file is cut short or its header is wrong"
		if need < float64(stored) {
			cause = "the file holds more than its header says"
		}
		return a, nil, fmt.Errorf("%s: %s %v takes %.0f bytes, and there are %d", cause, dims.Format(a.Shape), a.Type, need, stored)
	}
	values := io.NewSectionReader(file, start, stored)
	return In(a, values), values, nil
}

// In returns a with its values in the given section.
func In(a array.Array, values *io.SectionReader) array.Array {
	a.Stored = values.Size()
	a.Open = func() (io.Reader, error) { return io.NewSectionReader(values, 0, values.Size()), nil }
	return a
}

// FindPacked returns the array of .npy data that open unpacks from stored bytes.
func FindPacked(open func() (io.Reader, error), stored int64) (array.Array, error) {
	r, err := open()
	if err != nil {
		return array.Array{}, err
	}
	a, start, err := readHeader(r)
	a.Stored = stored
	a.Open = func() (io.Reader, error) {
		r, err := open()
		if err == nil {
			_, err = io.CopyN(io.Discard, r, start)
		}
		return r, array.Cut(err)
	}
	a.Strings = a.strings()
	return a.Array, err
}

// List returns the arrays of an .npz archive.
func List(file *io.SectionReader) ([]array.Array, error) {
	archive, err := zip.NewReader(file, file.Size())
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) { // the names are never used as paths
		return nil, fmt.Errorf("the .npz archive is cut short or damaged: %w", err)
	}
	if len(archive.File) > array.MaxCount {
		return nil, fmt.Errorf("the archive has %d members, and the limit is %d", len(archive.File), array.MaxCount)
	}
	var arrays []array.Array
	for _, member := range archive.File {
		if err := foreign.RefuseMember(member.Name); err != nil {
			return nil, err
		}
		name, isArray := strings.CutSuffix(member.Name, ".npy")
		if !isArray || strings.HasPrefix(path.Base(name), "._") { // macOS adds ._ twins
			continue
		}
		open := func() (io.Reader, error) { return member.Open() }
		a, err := FindPacked(open, int64(min(member.CompressedSize64, uint64(file.Size()))))
		if err != nil {
			return nil, fmt.Errorf("array %.80q: %w", name, err)
		}
		a.Name = name
		arrays = append(arrays, a)
	}
	if len(arrays) == 0 {
		return nil, errors.New("this zip archive holds no .npy array; unpack it first")
	}
	return arrays, nil
}
