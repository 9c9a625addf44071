package linalg

import (
	"cmp"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Pairs returns the number of entries in the lower triangle of an n×n matrix.
func Pairs(n int) int { return n * (n + 1) >> 1 }

// Pair returns the place of entry (r, s) of a symmetric matrix among its pairs.
func Pair(r, s int) int { return Pairs(max(r, s)) + min(r, s) }

// A Batch works on many small positive semidefinite systems at once. Each is a column,
// so every step of a formula is one elementwise operation on long rows.
type Batch struct {
	n      int
	table  kernel.Mat
	solver *Solver
	single [3]kernel.Mat // the matrix, x and b of one system

	// The table's first rows for the matrices A = L·D·Lᵀ, for L·D, L, D⁻¹, x, b, ones and zeros.
	a, ld, l, inverse, x, b, ones, zeros int

	weights []float64 // of the sum in hand
	rows    []uint32
	weak    []bool
}

// BatchWidth returns how many systems of n unknowns stay in cache together.
func BatchWidth(n int) int {
	if n <= 8 {
		return 192
	}
	return 48
}

// NewBatch returns a Batch for up to width systems of n unknowns.
func NewBatch(n, width int) *Batch {
	q := Pairs(n)
	b := &Batch{
		n: n, ld: q, l: 2 * q, inverse: 3 * q, x: 3*q + n, b: 3*q + 2*n, ones: 3*q + 3*n, zeros: 3*q + 3*n + 1,
		solver: NewSolver(n), single: [3]kernel.Mat{kernel.New(n, n), kernel.New(n, 1), kernel.New(n, 1)},
		weights: make([]float64, 0, n+2), rows: make([]uint32, 0, 2*n+4), weak: make([]bool, width),
	}
	b.table = kernel.NewAligned(b.zeros+1, width)
	for j := range b.table.Cols {
		b.table.Row(b.ones)[j] = 1
	}
	return b
}

// add puts weight times the product of two rows in the sum, which store ends.
func (b *Batch) add(weight float64, i, j int) {
	b.weights, b.rows = append(b.weights, weight), append(b.rows, uint32(i), uint32(j))
}

func (b *Batch) store(row int) {
	kernel.Gather(b.table.Data[row*b.table.Stride:][:b.table.Stride], b.weights, b.rows, b.table)
	b.weights, b.rows = b.weights[:0], b.rows[:0]
}

func (b *Batch) block(first int) kernel.Mat { return b.table.RowRange(first, first+b.n) }

// Load sets each matrix to common plus sign times a column of pairs.
func (b *Batch) Load(pairs kernel.Mat, sign float64, common *kernel.Mat) {
	b.table.Cols = pairs.Cols
	b.table.RowRange(0, pairs.Rows).CopyFrom(pairs)
	for r := range b.n {
		for s, v := range common.Row(r)[:r+1] {
			if row := b.a + Pair(r, s); v != 0 || sign != 1 {
				b.add(sign, row, b.ones)
				b.add(v, b.ones, b.ones)
				b.store(row)
			}
		}
	}
}

// Multiply sets each column of dst to its matrix times that of x.
func (b *Batch) Multiply(dst, x kernel.Mat) {
	b.block(b.x).CopyFrom(x)
	for r := range b.n {
		for s := range b.n {
			b.add(1, b.a+Pair(r, s), b.x+s)
		}
		b.store(b.b + r)
	}
	dst.CopyFrom(b.block(b.b))
}

// Solve is [Solver.Solve] for each column. Those with a weak pivot go to a Solver. With a nil
// scale, each matrix is its own.
func (b *Batch) Solve(x, rhs kernel.Mat, scale *kernel.Mat) {
	b.factorise(scale)
	b.block(b.b).CopyFrom(rhs)
	for r := 1; r < b.n; r++ { // b ← L⁻¹·b
		b.add(1, b.b+r, b.ones)
		for s := range r {
			b.add(-1, b.l+Pair(r, s), b.b+s)
		}
		b.store(b.b + r)
	}
	for r := b.n - 1; r >= 0; r-- { // x = L⁻ᵀ·D⁻¹·b
		b.add(1, b.b+r, b.inverse+r)
		for s := r + 1; s < b.n; s++ {
			b.add(-1, b.l+Pair(s, r), b.x+s)
		}
		b.store(b.x + r)
	}
	solution := b.block(b.x)
	for j, weak := range b.weak[:x.Cols] {
		if !weak {
			continue
		}
		a, one, side := b.single[0], b.single[1], b.single[2]
		for k := range a.Data {
			a.Data[k] = b.table.Row(b.a + Pair(k/b.n, k%b.n))[j]
		}
		one.CopyFrom(x.ColRange(j, j+1))
		side.CopyFrom(rhs.ColRange(j, j+1))
		b.solver.Solve(one, a, side, cmp.Or(scale, &b.single[0]))
		solution.ColRange(j, j+1).CopyFrom(one)
	}
	x.CopyFrom(solution)
}

func (b *Batch) factorise(scale *kernel.Mat) {
	clear(b.weak)
	for r := range b.n {
		for k := range r + 1 {
			b.add(1, b.a+Pair(r, k), b.ones)
			for i := range k {
				b.add(-1, b.ld+Pair(r, i), b.l+Pair(k, i))
			}
			b.store(b.ld + Pair(r, k))
			if k < r {
				b.add(1, b.ld+Pair(r, k), b.inverse+k)
				b.store(b.l + Pair(r, k))
			}
		}
		b.invert(r, b.ld+Pair(r, r), inaccurate, scale)
	}
}

// invert stores the reciprocals of a row, as those of unknown r. For one that is at most a
// share of its scale it stores 0, and notes a weak system.
func (b *Batch) invert(r, from int, share float64, scale *kernel.Mat) {
	inverse, sizes := b.table.Row(b.inverse+r), b.table.Row(b.a+Pair(r, r))
	if scale != nil {
		share, sizes = share*scale.Row(r)[r], b.table.Row(b.ones)
	}
	for j, pivot := range b.table.Row(from) {
		if pivot > share*sizes[j] && pivot > tiny {
			inverse[j] = 1 / pivot
		} else {
			inverse[j], b.weak[j] = 0, true
		}
	}
}
