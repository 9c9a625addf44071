package contract

import (
	"cmp"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/tensor"
)

// An unfolding is the matrix Y of a tensor's fibres along one mode, never formed.
type unfolding interface {
	// addGram adds Y·Yᵀ to dst.
	addGram(dst kernel.Mat)
	// addProduct adds z·Y·Yᵀ to dst.
	addProduct(dst, z kernel.Mat)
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
		if !yield(kernel.View(min(width, (len(u.cells)-first)/u.size), u.size, u.cells[first:])) {
			return
		}
	}
	for first := 0; first < len(u.cells) && u.after > 1; first += u.size * u.after {
		for j := 0; j < u.after; j += width {
			if !yield(kernel.View(u.size, u.after, u.cells[first:]).ColRange(j, min(j+width, u.after))) {
				return
			}
		}
	}
}

func (u denseUnfolding) addGram(dst kernel.Mat) {
	// Each task has a band of rows, up to the diagonal; the rest is its mirror.
	bands := min(8, (u.size+23)/24)
	u.threads.Run(bands, cost(len(u.cells), u.size/2), func(task, _ int) {
		lo, hi := chunk(task, bands, u.size)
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
	n, mode int
	indices []int32
	values  []float64
	order   []int
	factors []kernel.Mat // transposed: a row for each index
	width   int
}

func newSparseUnfolding(t *tensor.Sparse, mode int, contracted []kernel.Mat) *sparseUnfolding {
	u := &sparseUnfolding{n: len(t.Shape()), mode: mode, width: 1}
	for index, v := range t.All() {
		for _, i := range index {
			u.indices = append(u.indices, int32(i))
		}
		u.order, u.values = append(u.order, len(u.values)), append(u.values, v)
	}
	for _, f := range contracted {
		rows := kernel.New(f.Cols, f.Rows)
		rows.TransposeFrom(f)
		u.factors, u.width = append(u.factors, rows), u.width*f.Rows
	}
	slices.SortFunc(u.order, func(a, b int) int {
		return cmp.Or(u.compareColumns(a, b), cmp.Compare(u.indices[a*u.n+mode], u.indices[b*u.n+mode]), a-b)
	})
	return u
}

func (u *sparseUnfolding) compareColumns(a, b int) int {
	for m := len(u.factors); m < u.n; m++ {
		if c := cmp.Compare(u.indices[a*u.n+m], u.indices[b*u.n+m]); c != 0 && m != u.mode {
			return c
		}
	}
	return 0
}

// blocks yields each block's rows that are not zero, and which they are.
func (u *sparseUnfolding) blocks(yield func(y kernel.Mat, rows []int) bool) {
	var rows []int
	var cells []float64
	term := make([]float64, u.width)
	for k, e := range u.order {
		index := u.indices[e*u.n:]
		if i := int(index[u.mode]); len(rows) == 0 || rows[len(rows)-1] != i {
			rows, cells = append(rows, i), append(cells, make([]float64, u.width)...)
		}
		product := append(term[:0], u.values[e])
		for m, f := range u.factors {
			product = kronecker(f.Row(int(index[m])), product)
		}
		floats.Add(cells[len(cells)-u.width:], product)
		if k+1 == len(u.order) || u.compareColumns(e, u.order[k+1]) != 0 {
			if !yield(kernel.View(len(rows), u.width, cells), rows) {
				return
			}
			rows, cells = rows[:0], cells[:0]
		}
	}
}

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
		scratch = scratch[:0]
		for _, i := range rows {
			scratch = append(scratch, in.Row(i)...)
		}
		picked := kernel.View(len(rows), z.Rows, scratch)
		kernel.TMul(yz, y, picked)
		kernel.Mul(picked, y, yz)
		for a, i := range rows {
			floats.Add(out.Row(i), picked.Row(a))
		}
	}
	dst.TransposeFrom(out)
}
