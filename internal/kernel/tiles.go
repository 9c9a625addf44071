//go:build (amd64 || arm64) && !purego

package kernel

import (
	"unsafe"
)

// A tile is the argument of a micro-kernel. The generators know its
// fields. Strides are in bytes.
type tile struct {
	a, b, c     *float64
	rowA, colA  int
	rowB, rowC  int
	rows, width int // of c; the width is in vectors, but for dots in columns
	depth       int
	groups      int // how often dots repeats, four columns further each time
	tail        int // lanes in use in the last vector
	add         int
	// What to prefetch. It goes to L2, not L1, which has too few miss buffers to
	// keep up with memory.
	ahead     uintptr
	aheadStep int // each time through the loop
	aheadRow  int // for dots, between the four addresses of one step
	aheadJump int // for dots, after each group
	indices   *uint32
}

// The largest tiles that the registers hold, as generated.
const outerRows = 6

type tileLimits struct {
	laneBits, dotRows int
	outerWidth        [outerRows + 1]int // by the number of rows
}

// Block sizes, in float64 values.
const (
	streamBlock = 4 << 10  // of b, when one panel of c uses it: within L1
	reusedBlock = 24 << 10 // of b, when several do: within L2
	longestDot  = 1024     // a panel of a, this long, stays close to L1
	widestPanel = 1024     // columns of c in one block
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

// mulTiles takes the cell (i, k) of its left operand from a[i*row + k*col].
func mulTiles(c *Mat, a []float64, row, col int, b *Mat, add bool) {
	if b.Rows <= 32 && b.Rows*c.Cols <= streamBlock {
		mulSmall(c, a, row, col, b, add)
		return
	}
	var t tile
	t.rowA, t.colA, t.rowB, t.rowC = 8*row, 8*col, 8*b.Stride, 8*c.Stride
	limit := &limits[active]
	bits := limit.laneBits
	panels := ceilDiv(c.Rows, outerRows)
	widest := limit.outerWidth[ceilDiv(c.Rows, panels)]

	for j0 := 0; j0 < c.Cols; j0 += widestPanel {
		cols := min(widestPanel, c.Cols-j0)
		vectors := (cols-1)>>bits + 1
		strips := ceilDiv(vectors, widest)
		depth := max(ceilDiv(streamBlock, cols), 8)
		if panels > 1 {
			depth = max(ceilDiv(reusedBlock, cols), 48)
		}
		for k, blocks := 0, ceilDiv(b.Rows, depth); blocks > 0; k, blocks = k+t.depth, blocks-1 {
			t.depth, t.add = ceilDiv(b.Rows-k, blocks), flag(add || k > 0)
			// While this block is used in strips, the next one is fetched in order.
			next := address(&b.Data[k*b.Stride+j0]) + uintptr(t.depth*t.rowB)
			for j, left, strips := j0, vectors, strips; strips > 0; strips-- {
				t.width = ceilDiv(left, strips)
				t.tail = min(1<<bits, j0+cols-j-(t.width-1)<<bits)
				t.b = &b.Data[k*b.Stride+j]
				step := 8 * ceilDiv(min(t.width<<bits, j0+cols-j), panels)
				for i, panels := 0, panels; panels > 0; panels, i = panels-1, i+t.rows {
					t.rows = ceilDiv(c.Rows-i, panels)
					t.a, t.c = &a[i*row+k*col], &c.Data[i*c.Stride+j]
					if cols == b.Stride {
						t.ahead, t.aheadStep = next, step
						next += uintptr(step * t.depth)
					} else {
						t.ahead, t.aheadStep = address(t.b)+uintptr(t.depth*t.rowB), t.rowB
					}
					t.outer()
				}
				j, left = j+t.width<<bits, left-t.width
			}
		}
	}
}

// mulSmall is mulTiles without the blocking, which would take longer than the product.
func mulSmall(c *Mat, a []float64, row, col int, b *Mat, add bool) {
	var t tile
	t.rowA, t.colA, t.rowB, t.rowC, t.add = 8*row, 8*col, 8*b.Stride, 8*c.Stride, flag(add)
	limit := &limits[active]
	bits := limit.laneBits
	t.depth, t.ahead = b.Rows, address(&b.Data[0])
	for i := 0; i < c.Rows; i += outerRows {
		t.a, t.rows = &a[i*row], min(outerRows, c.Rows-i)
		for j, widest := 0, limit.outerWidth[t.rows]<<bits; j < c.Cols; j += widest {
			last := min(widest, c.Cols-j) - 1
			t.b, t.c, t.width, t.tail = &b.Data[j], &c.Data[i*c.Stride+j], last>>bits+1, last&(1<<bits-1)+1
			t.outer()
		}
	}
}

func mulTTiles(c, a, b *Mat, add bool) {
	limit := &limits[active]
	bits := limit.laneBits
	panels := ceilDiv(c.Rows, limit.dotRows)
	var t tile
	t.rowA, t.rowB, t.rowC = 8*a.Stride, 8*b.Stride, 8*c.Stride

	length, block := a.Cols, c.Cols
	if length > longestDot && c.Rows > 1 {
		length = Padded(ceilDiv(length, ceilDiv(length, longestDot)))
	}
	if panels > 1 {
		block = max(ceilDiv(reusedBlock, length)&^3, 4)
	}
	for k := 0; k < a.Cols; k += length {
		n := min(length, a.Cols-k)
		t.depth = (n - 1) >> bits
		t.tail, t.add = n-t.depth<<bits, flag(add || k > 0)
		for j0 := 0; j0 < c.Cols; j0 += block {
			cols := min(block, c.Cols-j0)
			first, steps := address(&b.Data[j0*b.Stride+k]), t.depth+1
			switch {
			case n != b.Stride: // with gaps, fetch the next group row by row
				t.ahead, t.aheadStep, t.aheadRow, t.aheadJump = first+uintptr(4*t.rowB), 8<<bits, t.rowB, 4*t.rowB-steps*8<<bits
			case panels > 1: // the panels share the next block
				t.ahead, t.aheadStep = first+uintptr(cols*t.rowB), ceilDiv(4*t.rowB, steps*panels)
				t.aheadRow = t.aheadStep / 4
			default: // a lone panel fetches ahead of itself
				t.ahead, t.aheadStep, t.aheadRow, t.aheadJump = first+uintptr(4*t.rowB+4096), 32<<bits, 8<<bits, 4*t.rowB-steps*32<<bits
			}
			for i, panels := 0, panels; panels > 0; panels, i = panels-1, i+t.rows {
				t.a, t.rows = &a.Data[i*a.Stride+k], ceilDiv(c.Rows-i, panels)
				if cols >= 4 {
					t.b, t.c, t.width, t.groups = &b.Data[j0*b.Stride+k], &c.Data[i*c.Stride+j0], 4, cols/4
					t.dots()
				}
				if j := j0 + cols&^3; cols&3 > 0 {
					t.b, t.c, t.width = &b.Data[j*b.Stride+k], &c.Data[i*c.Stride+j], cols&3
					t.dots()
				}
				t.ahead += uintptr((t.aheadStep*steps + t.aheadJump) * (cols / 4))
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
		t.gather()
	}
}

func flag(set bool) int {
	if set {
		return 1
	}
	return 0
}
