package linalg

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A Polar finds the nearest matrix with orthonormal rows, for matrices of one shape.
type Polar struct {
	gram, vectors, next kernel.Mat
	given               []float64
}

// NewPolar returns a Polar for rows ≤ cols.
func NewPolar(rows, cols int) *Polar {
	return &Polar{gram: kernel.New(rows, rows), vectors: kernel.New(rows, rows), next: kernel.New(rows, cols)}
}

// Factor replaces u by its polar factor, by the Newton–Schulz iteration
// U ← (3I − UUᵀ)U/2. It reports false if the rows are dependent or not finite.
func (p *Polar) Factor(u kernel.Mat) bool {
	const iterations = 64 // enough for a condition number of 1e9
	size := kernel.Norm(u.Data)
	if !(size > 1e-300 && kernel.Finite(size)) {
		return false
	}
	if size > 1e10 || size < 1e-10 {
		floats.Scale(1/size, u.Data)
	}
	for i := range iterations {
		kernel.MulT(p.gram, u, u)
		bound, defect := 0.0, 0.0 // on the eigenvalues of UUᵀ, and of UUᵀ − I
		for r := range u.Rows {
			row := p.gram.Row(r)
			sum := floats.Norm(row, 1)
			bound, defect = max(bound, sum), max(defect, sum-row[r]+math.Abs(row[r]-1))
		}
		scale := 1.0
		if i == 0 && defect > 0.9 {
			scale = 1 / math.Sqrt(bound)
		}
		floats.Scale(-0.5*scale*scale*scale, p.gram.Data)
		for r := range u.Rows {
			p.gram.Row(r)[r] += 1.5 * scale
		}
		kernel.Mul(p.next, p.gram, u)
		u.CopyFrom(p.next)
		if defect < 1e-8 { // and this step has squared it
			return true
		}
	}
	return false
}

// Complete is Factor for any finite u, with no gaps between its rows and at most the
// Polar's columns. Where rows depend on each other, many matrices are nearest, and it picks one.
func (p *Polar) Complete(u kernel.Mat) {
	const nudge = 1e-8 // which changes ⟨result, u⟩ by about its square
	p.next, p.given = kernel.View(u.Rows, u.Cols, p.next.Data[:cap(p.next.Data)]), append(p.given[:0], u.Data...)
	p.whiten(u)
	if p.Factor(u) {
		return
	}
	Scatter(u.Data, 0)
	if size := kernel.Norm(p.given); size > 1e-300 && kernel.Finite(size) {
		floats.Scale(nudge/kernel.Norm(u.Data), u.Data)
		floats.AddScaled(u.Data, 1/size, p.given)
	}
	p.Factor(u)
	Orthonormalise(u, p.gram.Data)
}

// whiten multiplies u by (UUᵀ)^(−1/2), which leaves Factor one or two steps in place of
// dozens. Any positive function of UUᵀ keeps the polar factor, so eigenvalues that
// rounding has spoilt are just raised.
func (p *Polar) whiten(u kernel.Mat) {
	const mostRows, least = 12, 1e-13 // with more rows, Jacobi's method is the slower
	if u.Rows > mostRows {
		return
	}
	kernel.MulT(p.gram, u, u)
	diagonalise(p.gram, p.vectors)
	most := 0.0
	for r := range u.Rows {
		most = max(most, p.gram.Row(r)[r])
	}
	if !(most > 0 && kernel.SafeSquare(most)) {
		return
	}
	for r := range u.Rows {
		floats.Scale(1/math.Sqrt(math.Sqrt(max(p.gram.Row(r)[r], least*most))), p.vectors.Row(r))
	}
	kernel.TMul(p.gram, p.vectors, p.vectors)
	kernel.Mul(u, p.gram, kernel.View(u.Rows, u.Cols, p.given))
}

// diagonalise leaves the eigenvalues of a small positive definite a on its diagonal, and
// the eigenvectors in the rows of v, by Jacobi's rotations.
func diagonalise(a, v kernel.Mat) {
	const rounds, negligible = 20, 1e-28
	n := a.Rows
	clear(v.Data)
	for i := range n {
		v.Data[i*n+i] = 1
	}
	turn := func(x, y *float64, c, s float64) { *x, *y = c**x-s**y, s**x+c**y }
	for round, turned := 0, true; turned && round < rounds; round++ {
		turned = false
		for i := range n {
			for j := range i {
				off, ii, jj := a.Data[i*n+j], a.Data[i*n+i], a.Data[j*n+j]
				if !(math.Abs(off/ii*(off/jj)) > negligible) {
					continue
				}
				cotangent := (jj - ii) / (2 * off)
				t := math.Copysign(1, cotangent) / (math.Abs(cotangent) + math.Sqrt(1+cotangent*cotangent))
				c := 1 / math.Sqrt(1+t*t)
				for k := range n {
					turn(&a.Data[i*n+k], &a.Data[j*n+k], c, c*t)
					turn(&v.Data[i*n+k], &v.Data[j*n+k], c, c*t)
					a.Data[k*n+i], a.Data[k*n+j] = a.Data[i*n+k], a.Data[j*n+k]
				}
				a.Data[i*n+i], a.Data[j*n+j], a.Data[i*n+j], a.Data[j*n+i], turned = ii-t*off, jj+t*off, 0, 0, true
			}
		}
	}
}
