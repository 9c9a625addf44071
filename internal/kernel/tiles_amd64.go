//go:build !purego

package kernel

import (
	"unsafe"

	"golang.org/x/sys/cpu"
)

// Best returns the fastest path that this processor and build have.
func Best() Path {
	switch {
	case !cpu.X86.HasAVX2 || !cpu.X86.HasFMA:
		return Generic
	case cpu.X86.HasAVX512F && cpu.X86.HasAVX512VL:
		return AVX512
	}
	return AVX2
}

// A tile is the argument of a micro-kernel. The generator knows the order of
// its fields. Strides are in bytes.
type tile struct {
	a, b, c          *float64
	rowA, colA       int
	rowB, rowC       int
	rows, width      int // of c; the width is in vectors, but for dots in columns
	depth            int
	groups           int // how often dots repeats, four columns further each time
	tail             int // lanes in use in the last vector
	add              int
	ahead, aheadStep uintptr // what to prefetch, and how fast that moves
	indices          *uint32
}

//go:noescape
func outerAVX512(t *tile)

//go:noescape
func outerAVX2(t *tile)

//go:noescape
func dotsAVX512(t *tile)

//go:noescape
func dotsAVX2(t *tile)

//go:noescape
func gatherAVX512(t *tile)

//go:noescape
func gatherAVX2(t *tile)

// The largest tiles that the registers hold, as generated.
const outerRows = 6

var limits = [...]struct {
	laneBits, dotRows int
	outerWidth        [outerRows + 1]int // by the number of rows
}{
	AVX2:   {2, 3, [...]int{0, 6, 4, 3, 2, 2, 2}},
	AVX512: {3, 6, [...]int{0, 6, 6, 6, 6, 5, 4}},
}

// Block sizes, in float64 values.
const (
	streamBlock = 2 << 10  // of b, when one panel of c uses it: within L1
	reusedBlock = 24 << 10 // of b, when several do: within L2
	widestPanel = 1024     // columns of c in one block
	longestDot  = 512      // a panel of a, this long, stays within L1
)

func address(p *float64) uintptr { return uintptr(unsafe.Pointer(p)) }

// ceilDiv is quick in the common cases, where a division would be much of a
// small product's time.
func ceilDiv(n, d int) int {
	if n <= d {
		return 1
	}
	if d == 1 {
		return n
	}
	return (n + d - 1) / d
}

func mulTiles(c *Mat, a strided, b *Mat, add bool) {
	limit := &limits[active]
	bits := limit.laneBits
	panels := ceilDiv(c.Rows, outerRows)
	widest := limit.outerWidth[ceilDiv(c.Rows, panels)]
	t := tile{rowA: 8 * a.row, colA: 8 * a.col, rowB: 8 * b.Stride, rowC: 8 * c.Stride}

	for j0 := 0; j0 < c.Cols; j0 += widestPanel {
		cols := min(widestPanel, c.Cols-j0)
		vectors := (cols-1)>>bits + 1
		strips := ceilDiv(vectors, widest)
		blocks := 1
		if panels > 1 {
			blocks = ceilDiv(b.Rows, max(ceilDiv(reusedBlock, cols), 48))
		} else if b.Rows > 16 {
			blocks = ceilDiv(b.Rows, max(ceilDiv(streamBlock, cols), 16))
		}
		for k := 0; blocks > 0; blocks, k = blocks-1, k+t.depth {
			t.depth = ceilDiv(b.Rows-k, blocks)
			t.add = flag(add || k > 0)
			// While this block is used in strips, the next one is fetched in order.
			next := address(&b.Data[k*b.Stride+j0]) + uintptr(t.depth*t.rowB)
			for j, left, strips := j0, vectors, strips; strips > 0; strips-- {
				t.width = ceilDiv(left, strips)
				t.tail = min(1<<bits, j0+cols-j-(t.width-1)<<bits)
				t.b = &b.Data[k*b.Stride+j]
				step := 8 * ceilDiv(min(t.width<<bits, j0+cols-j), panels)
				for i, panels := 0, panels; panels > 0; panels, i = panels-1, i+t.rows {
					t.rows = ceilDiv(c.Rows-i, panels)
					t.a, t.c = &a.data[i*a.row+k*a.col], &c.Data[i*c.Stride+j]
					if cols == b.Stride {
						t.ahead, t.aheadStep = next, uintptr(step)
						next += uintptr(step * t.depth)
					} else {
						t.ahead, t.aheadStep = address(t.b)+uintptr(t.depth*t.rowB), uintptr(t.rowB)
					}
					if active == AVX512 {
						outerAVX512(&t)
					} else {
						outerAVX2(&t)
					}
				}
				j, left = j+t.width<<bits, left-t.width
			}
		}
	}
}

func mulTTiles(c, a, b *Mat, add bool) {
	limit := &limits[active]
	bits := limit.laneBits
	panels := ceilDiv(c.Rows, limit.dotRows)
	t := tile{rowA: 8 * a.Stride, rowB: 8 * b.Stride, rowC: 8 * c.Stride}

	length, block := a.Cols, c.Cols
	if length > 2*longestDot && c.Rows > 1 {
		length = Padded(ceilDiv(length, ceilDiv(length, 2*longestDot)))
	}
	if panels > 1 {
		block = max(ceilDiv(reusedBlock, length)&^3, 4)
	}
	for k := 0; k < a.Cols; k += length {
		n := min(length, a.Cols-k)
		t.depth = (n - 1) >> bits
		t.tail = n - t.depth<<bits
		t.add = flag(add || k > 0)
		for j0 := 0; j0 < c.Cols; j0 += block {
			cols := min(block, c.Cols-j0)
			// The panels share the fetching of the next block; a lone panel
			// fetches a fixed distance ahead of itself.
			distance, step := 8*streamBlock/2, 32<<bits
			if panels > 1 {
				distance, step = cols*t.rowB, ceilDiv(step, panels)
			}
			next := address(&b.Data[j0*b.Stride+k]) + uintptr(distance)
			if n != b.Stride {
				next, step = address(&a.Data[0]), 0 // long rows with gaps suit the hardware's prefetcher
			} else {
				step = ceilDiv(ceilDiv(4*t.rowB, t.depth+1), panels)
			}
			for i, panels := 0, panels; panels > 0; panels, i = panels-1, i+t.rows {
				t.rows = ceilDiv(c.Rows-i, panels)
				t.a, t.ahead, t.aheadStep = &a.Data[i*a.Stride+k], next, uintptr(step)
				next += uintptr(step * (t.depth + 1) * (cols / 4))
				for j := j0; j < j0+cols; j += t.width * max((j0+cols-j)/4, 1) {
					t.width, t.groups = min(4, j0+cols-j), (j0+cols-j)/4
					t.b, t.c = &b.Data[j*b.Stride+k], &c.Data[i*c.Stride+j]
					if active == AVX512 {
						dotsAVX512(&t)
					} else {
						dotsAVX2(&t)
					}
				}
			}
		}
	}
}

func gatherTiles(dst, values []float64, rows []uint32, table *Mat) {
	const widest = 6
	bits := limits[active].laneBits
	t := tile{a: &values[0], rowB: 8 * table.Stride, rows: len(rows) / len(values), depth: len(values), indices: &rows[0]}
	for j := 0; j < table.Cols; j += widest << bits {
		t.b, t.c, t.width = &table.Data[j], &dst[j], min(widest, (table.Cols-j-1)>>bits+1)
		if active == AVX512 {
			gatherAVX512(&t)
		} else {
			gatherAVX2(&t)
		}
	}
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
