package iterations

import (
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"
)

// A band is a square matrix whose entries lie within width of the diagonal. gonum
// factors only symmetric ones.
type band struct {
	n, width int
	entries  []float64
}

func newBand(n, width int) band { return band{n, width, make([]float64, n*(2*width+1))} }

// row returns row i, to be indexed by column.
func (b band) row(i int) []float64 { return b.entries[2*b.width*i+b.width:] }

// factor overwrites the matrix with its LU factors. It does not pivot.
func (b band) factor() {
	for k := range b.n {
		pivot, end := b.row(k), min(b.n, k+b.width+1)
		for i := k + 1; i < end; i++ {
			row := b.row(i)
			row[k] /= pivot[k]
			floats.AddScaled(row[k+1:end], -row[k], pivot[k+1:end])
		}
	}
}

// solve replaces x by A⁻¹·x, once A is factored.
func (b band) solve(x []float64) {
	for i := range b.n {
		lo := max(0, i-b.width)
		x[i] -= floats.Dot(b.row(i)[lo:i], x[lo:i])
	}
	for i := b.n - 1; i >= 0; i-- {
		row, hi := b.row(i), min(b.n, i+b.width+1)
		x[i] = (x[i] - floats.Dot(row[i+1:hi], x[i+1:hi])) / row[i]
	}
}

// solveTridiagonal replaces x by A⁻¹·x for a positive definite A, whose diagonals it spoils.
func solveTridiagonal(diagonal, beside, x []float64) {
	if !(lapack.Implementation{}).Dptsv(len(x), 1, diagonal, beside, x, 1) {
		undefined(x)
	}
}
