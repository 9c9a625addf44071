package array

import (
	"encoding/binary"
	"io"
	"math"
	"slices"
)

// Walk visits the offsets of a row-major array with the first index fastest.
type Walk struct {
	shape, strides, index []int
	offset                int
}

// NewWalk starts at the first cell.
func NewWalk(shape []int) *Walk {
	w := &Walk{shape: shape, strides: make([]int, len(shape)), index: make([]int, len(shape))}
	stride := 1
	for mode, size := range slices.Backward(shape) {
		w.strides[mode] = stride
		stride *= size
	}
	return w
}

// Next returns an offset and moves on. After the last cell it starts again.
func (w *Walk) Next() int {
	offset := w.offset
	for mode, size := range w.shape {
		w.offset += w.strides[mode]
		if w.index[mode]++; w.index[mode] < size {
			break
		}
		w.index[mode] = 0
		w.offset -= size * w.strides[mode]
	}
	return offset
}

// transpose reads column-major values into row-major dst, a tile at a time. A
// tile is the same run of cells from several slices of the last mode, so that
// dst is written in whole cache lines and no second copy is needed.
func (d *decoder) transpose(dst []float64, shape []int, r io.Reader) error {
	const (
		tileCells  = 1 << 18
		tileSlices = 128
		padding    = 8 // keeps the runs from sharing cache sets
	)
	depth := shape[len(shape)-1]
	slice := len(dst) / depth
	file, canSeek := r.(io.ReaderAt)
	run := min(slice, tileCells)
	if canSeek {
		run = min(slice, tileCells/min(depth, tileSlices))
	}
	width := min(depth, tileCells/run)
	inOrder, stride := run == slice || width == 1, run
	if !inOrder {
		stride += padding
	}
	tile := make([]float64, width*stride)
	walk := NewWalk(shape[:len(shape)-1])

	for first := 0; first < depth; first += width {
		width := min(width, depth-first)
		for start := 0; start < slice; start += run {
			run := min(run, slice-start)
			if inOrder {
				if err := d.read(tile[:width*run], r); err != nil {
					return err
				}
			}
			for k := 0; !inOrder && k < width; k++ {
				size := int64(d.typ.Size)
				section := io.NewSectionReader(file, int64((first+k)*slice+start)*size, int64(run)*size)
				if err := d.read(tile[k*stride:][:run], section); err != nil {
					return err
				}
			}
			for cell := range run {
				fibre := dst[walk.Next()*depth+first:][:width]
				for k := range fibre {
					fibre[k] = tile[k*stride+cell]
				}
			}
		}
	}
	return nil
}

// Named is a row-major array to be written.
type Named struct {
	Name  string
	Shape []int
	Data  []float64
}

// Write writes the values as little-endian float64.
func (a Named) Write(w io.Writer, columnMajor bool) error {
	walk := NewWalk(a.Shape)
	buf := make([]byte, 8*min(len(a.Data), chunk))
	for part := range slices.Chunk(a.Data, chunk) {
		for i, v := range part {
			if columnMajor {
				v = a.Data[walk.Next()]
			}
			binary.LittleEndian.PutUint64(buf[8*i:], math.Float64bits(v))
		}
		if _, err := w.Write(buf[:8*len(part)]); err != nil {
			return err
		}
	}
	return nil
}
