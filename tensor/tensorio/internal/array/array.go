// Package array loads the blocks of binary numbers that .npy, .npz and .mat
// files hold, whatever their number type and order.
package array

import (
	"errors"
	"fmt"
	"io"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/tensor"
)

const (
	// MaxModes is the most modes that a tensor has.
	MaxModes = 32
	// MaxCount is the most arrays that one file may hold.
	MaxCount = 1 << 18

	// trustedRatio is how many bytes of memory one byte of a file may claim.
	// An array that claims more is first unpacked without keeping it.
	trustedRatio = 16
	// chunk is how many values are read at a time: they stay in the cache
	// while they are converted and checked.
	chunk = 1 << 15
)

// ErrCut says that a file ends before its header says it does.
var ErrCut = errors.New("the file is cut short: it holds less than its header says")

// Cut turns the errors for an early end of file into [ErrCut].
func Cut(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return ErrCut
	}
	return err
}

// Array is an array that has been found in a file, but not read.
type Array struct {
	Name        string
	Shape       []int
	Type        Type
	ColumnMajor bool
	// Unusable says why this is not an array of real numbers, if it is not.
	Unusable error
	// Open yields exactly the values, and reports a wrong checksum in place of
	// io.EOF. A result that is also an io.ReaderAt is read faster.
	Open func() (io.Reader, error)
	// Strings reads an array of text, and is nil for any other.
	Strings func() ([]string, error)
	// Stored is the number of bytes of the file that the values come from.
	Stored int64
}

// InfiniteError reports an infinite value.
type InfiniteError struct{ Index []int }

func (e *InfiniteError) Error() string {
	return fmt.Sprintf("the value at index %v (counted from 0) is infinite; mark a missing cell with NaN", e.Index)
}

// Dense reads the array. One of fewer than two modes becomes a column.
func (a Array) Dense() (*tensor.Dense, error) {
	if err := a.check(); err != nil {
		return nil, err
	}
	shape := slices.Clone(a.Shape)
	for len(shape) < 2 {
		shape = append(shape, 1)
	}
	t, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	r, err := a.Open()
	if err != nil {
		return nil, err
	}
	d := decoder{typ: a.Type}
	if a.ColumnMajor {
		err = d.transpose(t.Data(), shape, r)
	} else {
		err = d.read(t.Data(), r)
	}
	if err == nil {
		err = finish(r)
	}
	if err != nil {
		return nil, Cut(err)
	}
	if d.sawInfinity {
		offset := slices.IndexFunc(t.Data(), func(v float64) bool { return math.IsInf(v, 0) })
		return nil, &InfiniteError{dims.Unravel(make([]int, len(shape)), offset, shape)}
	}
	return t, nil
}

// Values reads the array in the order of the file. It may be empty.
func (a Array) Values() ([]float64, error) {
	if a.Unusable == nil && dims.Volume(a.Shape) == 0 {
		return nil, nil
	}
	a.ColumnMajor = false
	t, err := a.Dense()
	if err != nil {
		return nil, err
	}
	return t.Data(), nil
}

// check makes sure that the file backs the shape, before any allocation.
func (a Array) check() error {
	if a.Unusable != nil {
		return a.Unusable
	}
	cells := dims.Volume(a.Shape)
	if cells == 0 {
		return fmt.Errorf("the array is empty: its shape is %s", dims.Format(a.Shape))
	}
	if err := memory.Check(cells); err != nil {
		return fmt.Errorf("the shape %s is too large: it %w", dims.Format(a.Shape), err)
	}
	if 8*cells <= trustedRatio*float64(a.Stored) {
		return nil
	}
	r, err := a.Open()
	if err != nil {
		return err
	}
	_, err = io.CopyN(io.Discard, r, int64(cells)*int64(a.Type.Size))
	return Cut(err)
}

// finish reads to the end of a stream, where its checksum is.
func finish(r io.Reader) error {
	if _, ok := r.(io.ReaderAt); ok {
		return nil
	}
	switch _, err := io.ReadFull(r, make([]byte, 1)); err {
	case io.EOF:
		return nil
	case nil:
		return errors.New("the file holds more values than its header says")
	default:
		return err
	}
}

type decoder struct {
	typ         Type
	raw         []byte
	sawInfinity bool
}

// read fills dst with the next values of r.
func (d *decoder) read(dst []float64, r io.Reader) error {
	for part := range slices.Chunk(dst, chunk) {
		raw := bytesOf(part)
		if d.typ != hostFloat64 {
			d.raw = slices.Grow(d.raw, len(part)*d.typ.Size)
			raw = d.raw[:len(part)*d.typ.Size]
		}
		if _, err := io.ReadFull(r, raw); err != nil {
			return err
		}
		if d.typ != hostFloat64 {
			d.typ.decode(part, raw)
		}
		d.sawInfinity = d.sawInfinity || hasInfinity(part)
	}
	return nil
}

func hasInfinity(values []float64) bool {
	for _, v := range values {
		if math.Float64bits(v)<<1 == 0x7ff<<53 {
			return true
		}
	}
	return false
}
