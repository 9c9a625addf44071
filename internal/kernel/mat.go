// Package kernel has the few matrix products that all contractions are made of.
// They run on generated AVX-512, AVX2 or NEON assembly where the processor has it,
// and on portable Go elsewhere or under the build tag purego.
//
// They take gonum's place because the shapes here, a rank's few rows against a
// tensor's many, are ones that its general product is slow on.
package kernel

//go:generate go run -C gen . -out ../tiles_amd64.s -pkg kernel
//go:generate go run -C gen ./neon -out ../tiles_arm64.s

import "github.com/nlprec/nlprec/internal/memory"

// Mat is a view of a matrix whose rows are contiguous.
type Mat struct {
	Rows, Cols, Stride int
	Data               []float64
}

// View sees the start of data as a matrix with no gaps between its rows.
func View(rows, cols int, data []float64) Mat { return Mat{rows, cols, cols, data[:rows*cols]} }

// Vector sees x as a matrix of one row.
func Vector(x []float64) Mat { return Mat{1, len(x), len(x), x} }

// New returns a zero matrix with no gaps between its rows.
func New(rows, cols int) Mat { return View(rows, cols, memory.Floats(rows*cols)) }

// NewAligned returns a zero matrix whose rows start on cache lines.
func NewAligned(rows, cols int) Mat {
	stride := Padded(cols)
	return Mat{rows, cols, stride, memory.Floats(rows * stride)}
}

// Padded rounds n up to a whole number of cache lines.
func Padded(n int) int { return (n + 7) &^ 7 }

// Row returns row i.
func (m *Mat) Row(i int) []float64 { return m.Data[i*m.Stride:][:m.Cols] }

// RowRange returns rows lo to hi-1.
func (m Mat) RowRange(lo, hi int) Mat {
	return Mat{hi - lo, m.Cols, m.Stride, m.Data[min(lo*m.Stride, len(m.Data)):]}
}

// ColRange returns columns lo to hi-1.
func (m Mat) ColRange(lo, hi int) Mat { return Mat{m.Rows, hi - lo, m.Stride, m.Data[lo:]} }

// CopyFrom copies src into m.
func (m Mat) CopyFrom(src Mat) {
	if n := m.Rows * m.Cols; m.Stride == m.Cols && src.Stride == m.Cols {
		copy(m.Data[:n], src.Data[:n])
		return
	}
	for i := range m.Rows {
		copy(m.Row(i), src.Row(i))
	}
}

// TransposeFrom copies srcᵀ into m.
func (m Mat) TransposeFrom(src Mat) {
	const block = 64 // keeps the strided side in cache
	for j0 := 0; j0 < m.Cols; j0 += block {
		for i := range m.Rows {
			row, from := m.Row(i)[j0:min(j0+block, m.Cols)], src.Data[j0*src.Stride+i:]
			for j := range row {
				row[j] = from[j*src.Stride]
			}
		}
	}
}

// Zero clears m.
func (m Mat) Zero() {
	for i := range m.Rows {
		clear(m.Row(i))
	}
}

// holds reports whether m's storage covers its shape, which assembly relies on.
func (m *Mat) holds() bool { return len(m.Data) >= (m.Rows-1)*m.Stride+m.Cols }
