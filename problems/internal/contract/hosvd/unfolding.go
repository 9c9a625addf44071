package hosvd

import (
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/tensor"
)

// An unfolding is the matrix Y of a tensor's fibres along one mode, never formed.
type unfolding interface {
	// addGram adds Y·Yᵀ to dst.
	addGram(dst kernel.Mat)
	// addProduct adds z·Y·Yᵀ to dst.
	addProduct(dst, z kernel.Mat)
	// guess fills z with rows to iterate from, and returns the relative gain at which to stop.
	guess(z kernel.Mat) (settled float64)
}

func blindGuess(z kernel.Mat) (settled float64) {
	linalg.Scatter(z.Data, 0)
	return 1e-5
}

// denseUnfolding is that of cells, seen as before × size × after.
type denseUnfolding struct {
	cells       []float64
	size, after int
	threads     *team.Team
}

// blocks yields Y in blocks of columns, or for the last mode their transposes.
func (u denseUnfolding) blocks(yield func(y kernel.Mat) bool) {
	const width = 1024
	for first := 0; first < len(u.cells) && u.after == 1; first += width * u.size {
		if u.threads.Halted() || !yield(kernel.View(min(width, (len(u.cells)-first)/u.size), u.size, u.cells[first:])) {
			return
		}
	}
	for first := 0; first < len(u.cells) && u.after > 1; first += u.size * u.after {
		for j := 0; j < u.after; j += width {
			if u.threads.Halted() || !yield(kernel.View(u.size, u.after, u.cells[first:]).ColRange(j, min(j+width, u.after))) {
				return
			}
		}
	}
}

func (denseUnfolding) guess(z kernel.Mat) float64 { return blindGuess(z) }

func (u denseUnfolding) addGram(dst kernel.Mat) {
	// Each task has a band of rows, up to the diagonal; the rest is its mirror.
	bands := min(8, (u.size+23)/24)
	u.threads.Run(bands, contract.Cost(len(u.cells), u.size/2), func(task, _ int) {
		lo, hi := contract.Chunk(task, bands, u.size)
		band := dst.RowRange(lo, hi).ColRange(0, hi)
		for y := range u.blocks {
			if u.after == 1 {
				kernel.TMulAdd(band, y.ColRange(lo, hi), y.ColRange(0, hi))
			} else {
				kernel.MulTAdd(band, y.RowRange(lo, hi), y.RowRange(0, hi))
			}
		}
	})
	for i := range u.size {
		for j, v := range dst.Row(i)[:i] {
			dst.Row(j)[i] = v
		}
	}
}

func (u denseUnfolding) addProduct(dst, z kernel.Mat) {
	var scratch []float64
	for y := range u.blocks {
		width := y.Rows * y.Cols / u.size
		scratch = slices.Grow(scratch[:0], z.Rows*width)
		zy := kernel.View(z.Rows, width, scratch)
		if u.after == 1 {
			kernel.MulT(zy, z, y)
			kernel.MulAdd(dst, zy, y)
		} else {
			kernel.Mul(zy, z, y)
			kernel.MulTAdd(dst, zy, y)
		}
	}
}

// sparseUnfolding is that of a sparse tensor whose first modes have been
// contracted with factors. Entries that agree in all remaining other modes make
// a block of columns with few rows that are not zero.
type sparseUnfolding struct {
	entries []unfoldedEntry // block by block, and in each by row
	indices []int32         // of each entry, in the contracted modes
	factors []kernel.Mat    // transposed: a row for each index
	width   int
	threads *team.Team
}

type unfoldedEntry struct {
	value       float64
	row         int32
	startsBlock bool
}

func newSparseUnfolding(t *tensor.Sparse, mode int, contracted []kernel.Mat, threads *team.Team) *sparseUnfolding {
	shape := t.Shape()
	n, done := len(shape), len(contracted)
	indices, values, order := make([]int32, 0, n*t.Len()), make([]float64, 0, t.Len()), make([]int, 0, t.Len())
	for index, v := range t.All() {
		for _, i := range index {
			indices = append(indices, int32(i))
		}
		order, values = append(order, len(values)), append(values, v)
	}
	// A radix sort: by row, and then by the modes that make the block.
	var blockModes []int
	order = sortByIndex(order, indices, mode, n, shape[mode])
	for m := done; m < n && !threads.Halted(); m++ {
		if m != mode {
			order, blockModes = sortByIndex(order, indices, m, n, shape[m]), append(blockModes, m)
		}
	}

	u := &sparseUnfolding{threads: threads, width: 1, entries: make([]unfoldedEntry, len(order))}
	for k, e := range order {
		index, before := indices[e*n:], indices[order[max(k-1, 0)]*n:]
		differs := slices.ContainsFunc(blockModes, func(m int) bool { return index[m] != before[m] })
		u.entries[k], u.indices = unfoldedEntry{values[e], index[mode], differs}, append(u.indices, index[:done]...)
	}
	for _, f := range contracted {
		rows := kernel.New(f.Cols, f.Rows)
		rows.TransposeFrom(f)
		u.factors, u.width = append(u.factors, rows), u.width*f.Rows
	}
	return u
}

// sortByIndex is a stable counting sort of entries e by indices[e*stride+mode].
func sortByIndex(entries []int, indices []int32, mode, stride, size int) []int {
	next, sorted := make([]int, size+1), make([]int, len(entries))
	for e := range entries {
		next[indices[e*stride+mode]+1]++
	}
	for i := range size {
		next[i+1] += next[i]
	}
	for _, e := range entries {
		i := indices[e*stride+mode]
		sorted[next[i]] = e
		next[i]++
	}
	return sorted
}

// blocks yields each block's rows that are not zero, and which they are.
func (u *sparseUnfolding) blocks(yield func(y *kernel.Mat, rows []int) bool) {
	var rows []int
	y, term := kernel.Mat{Cols: u.width, Stride: u.width}, make([]float64, u.width)
	for k, e := range u.entries {
		product := append(term[:0], e.value)
		for m := range u.factors {
			product = contract.Kronecker(u.factors[m].Row(int(u.indices[k*len(u.factors)+m])), product)
		}
		if len(rows) == 0 || rows[len(rows)-1] != int(e.row) {
			rows, y.Data = append(rows, int(e.row)), append(y.Data, product...)
		} else {
			floats.Add(y.Row(len(rows)-1), product)
		}
		if y.Rows = len(rows); k+1 == len(u.entries) || u.entries[k+1].startsBlock {
			if u.threads.Halted() || !yield(&y, rows) {
				return
			}
			rows, y.Data = rows[:0], y.Data[:0]
		}
	}
}

func (*sparseUnfolding) guess(z kernel.Mat) float64 { return blindGuess(z) }

func (u *sparseUnfolding) addGram(dst kernel.Mat) {
	for y, rows := range u.blocks {
		for a, i := range rows {
			for b, j := range rows {
				dst.Row(i)[j] += floats.Dot(y.Row(a), y.Row(b))
			}
		}
	}
}

func (u *sparseUnfolding) addProduct(dst, z kernel.Mat) {
	in, out, yz := kernel.New(z.Cols, z.Rows), kernel.New(z.Cols, z.Rows), kernel.New(u.width, z.Rows)
	in.TransposeFrom(z)
	out.TransposeFrom(dst)
	var scratch []float64
	for y, rows := range u.blocks {
		if len(rows) == 1 { // as most are
			floats.AddScaled(out.Row(rows[0]), floats.Dot(y.Data, y.Data), in.Row(rows[0]))
			continue
		}
		scratch = scratch[:0]
		for _, i := range rows {
			scratch = append(scratch, in.Row(i)...)
		}
		picked := kernel.View(len(rows), z.Rows, scratch)
		kernel.TMul(yz, *y, picked)
		kernel.Mul(picked, *y, yz)
		for a, i := range rows {
			floats.Add(out.Row(i), picked.Row(a))
		}
	}
	dst.TransposeFrom(out)
}
