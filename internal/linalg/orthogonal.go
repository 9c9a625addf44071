package linalg

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Deflate removes from v its parts along the orthonormal rows of basis and
// returns the norm of the rest. It adds the parts to coefficients, unless that
// is nil. scratch has a value for each row.
func Deflate(v []float64, basis kernel.Mat, coefficients, scratch []float64) float64 {
	along := scratch[:basis.Rows]
	norm := kernel.Norm(v)
	for pass := 0; pass < 2 && basis.Rows > 0; pass++ {
		basis.Dots(along, v)
		if coefficients != nil {
			floats.Add(coefficients, along)
		}
		floats.Scale(-1, along)
		basis.CombineAdd(v, along)
		before := norm
		norm = kernel.Norm(v)
		if norm > 0.7*before {
			break // without cancellation, once is enough
		}
	}
	return norm
}

// Orthonormalise makes the rows of v orthonormal, in order. A row that depends
// on earlier ones becomes some new direction. scratch has a value for each row.
func Orthonormalise(v kernel.Mat, scratch []float64) {
	for r := range v.Rows {
		OrthonormaliseRow(v, r, scratch)
	}
}

// OrthonormaliseRow is one step of Orthonormalise, after those for the rows before r.
func OrthonormaliseRow(v kernel.Mat, r int, scratch []float64) {
	row := v.Row(r)
	for seed := r; ; seed += v.Rows {
		before := kernel.Norm(row)
		if norm := Deflate(row, v.RowRange(0, r), nil, scratch); survives(norm, before) || seed > 8*v.Rows {
			floats.Scale(1/norm, row)
			return
		}
		Scatter(row, seed)
	}
}

// Scatter fills x with values in (−1, 1) that depend on seed alone and follow no pattern.
func Scatter(x []float64, seed int) {
	state := uint64(seed+1) * 0x9e3779b97f4a7c15
	for i := range x {
		state = (state^state>>29)*6364136223846793005 + 1442695040888963407
		x[i] = float64(int64(state)) / (1 << 63)
	}
}

// Triangularise stores in the first rows of r a triangular matrix with the xᵀ·x of a tall x:
// the R of its QR factorisation. It reports false if it was halted.
func Triangularise(r, x kernel.Mat, halt func() bool) bool {
	columns := kernel.NewAligned(x.Cols, x.Rows)
	columns.TransposeFrom(x)
	for j := range x.Cols { // by modified Gram–Schmidt, whose R is as accurate as Householder's
		if halted(halt, x.Cols) {
			return false
		}
		column, later, parts := columns.Row(j), columns.RowRange(j+1, x.Cols), r.Row(j)[j+1:]
		if norm := kernel.Norm(column); norm > 1e-300 {
			r.Row(j)[j] = norm
			floats.Scale(1/norm, column)
			later.Dots(parts, column)
			floats.Scale(-1, column)
			kernel.TMulAdd(later, kernel.Vector(parts), kernel.Vector(column))
		}
	}
	return true
}

// Extend adds to the first rows of basis, which are orthonormal, what the rows of v have outside
// their span, as long as there is room. It returns the rows now in use. scratch has a value for each row.
func Extend(basis kernel.Mat, rows int, v kernel.Mat, scratch []float64) int {
	for r := 0; r < v.Rows && rows < basis.Rows; r++ {
		row := basis.Row(rows)
		copy(row, v.Row(r))
		before := kernel.Norm(row)
		if norm := Deflate(row, basis.RowRange(0, rows), nil, scratch); survives(norm, before) {
			floats.Scale(1/norm, row)
			rows++
		}
	}
	return rows
}

// survives reports whether more than rounding is left of a vector that was deflated.
func survives(norm, before float64) bool { return norm > max(1e-13*before, 1e-300) }
