package mttkrp

import "github.com/nlprec/nlprec/internal/kernel"

// khatriRao is the Khatri–Rao product of factors, never formed whole: its row r
// is the Kronecker product of their rows r.
type khatriRao []kernel.Mat

// cols returns the number of columns of the product.
func (k khatriRao) cols() int {
	count := 1
	for i := range k {
		count *= k[i].Cols
	}
	return count
}

// scratchFor is the scratch space needed to form n columns.
func (k khatriRao) scratchFor(n int) int { return len(k) * (n + 2*len(k)) }

// columns returns columns lo to hi-1, which it forms in dst unless there is
// only one factor.
func (k khatriRao) columns(dst kernel.Mat, lo, hi int, scratch []float64) kernel.Mat {
	if len(k) == 1 {
		return k[0].ColRange(lo, hi)
	}
	dst = dst.ColRange(0, hi-lo)
	for r := range dst.Rows {
		k.row(dst.Row(r), r, lo, scratch)
	}
	return dst
}

// row returns len(dst) entries of row r from lo on, which it forms in dst
// unless there is only one factor.
func (k khatriRao) row(dst []float64, r, lo int, scratch []float64) []float64 {
	last := k[len(k)-1].Row(r)
	if len(k) == 1 {
		return last[lo:][:len(dst)]
	}
	n := len(last)
	first, from := lo/n, lo%n
	count := (from+len(dst)-1)/n + 1
	weights := k[:len(k)-1].row(scratch[:count], r, first, scratch[count:])

	// The range is the end of one copy of last, whole copies, and the start of one.
	for rest := dst; len(rest) > 0; from = 0 {
		rows, cols := len(rest)/n, n
		if from > 0 || rows == 0 {
			rows, cols = 1, min(n-from, len(rest))
		}
		kernel.Outer(rest[:rows*cols], weights[:rows], last[from:][:cols])
		rest, weights = rest[rows*cols:], weights[rows:]
	}
	return dst
}
