package newton

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/vector"
)

// gmres is the flexible form, which keeps the directions Z that were multiplied apart
// from the orthonormal basis V: J·Z = V·H, with H turned into a triangle as it grows.
type gmres struct {
	space      *vector.Space
	v, z       kernel.Mat
	h          kernel.Mat // a row for each column of H
	cos, sin   []float64  // the rotations
	rhs, parts []float64
}

func newGMRES(space *vector.Space, window int) *gmres {
	small := kernel.New(4, window+1)
	return &gmres{
		space: space, v: kernel.NewAligned(window+1, space.Len()), z: kernel.NewAligned(window, space.Len()), h: kernel.New(window, window),
		cos: small.Row(0), sin: small.Row(1), rhs: small.Row(2), parts: small.Row(3),
	}
}

// solve stores a step s in dst, and returns ‖r + J·s‖/‖r‖. That is at most the
// tolerance, unless the window is full first.
func (g *gmres) solve(dst []float64, J *jacobian, r []float64, size, tolerance float64) (left float64) {
	floats.ScaleTo(g.v.Row(0), 1/size, r)
	g.rhs[0] = 1
	k := 0
	for k < g.z.Rows && math.Abs(g.rhs[k]) > tolerance && J.times(g.v.Row(k+1), g.z.Row(k), g.v.Row(k)) && g.extend(k) {
		k++
	}
	left, weights := math.Abs(g.rhs[k]), g.rhs[:k]
	linalg.BackSubstitute(weights, g.h)
	floats.Scale(-size, weights)
	g.z.Combine(dst, weights)
	return left
}

// extend makes the product in row k+1 of V the next vector of the basis, and reports whether it adds anything.
func (g *gmres) extend(k int) bool {
	w, column, parts := g.v.Row(k+1), g.h.Row(k)[:k+1], g.parts[:k+1]
	clear(column)
	for range 2 { // once leaves too much of the older vectors
		g.space.Dots(parts, g.v, w)
		floats.Add(column, parts)
		floats.Scale(-1, parts)
		g.v.CombineAdd(w, parts)
	}
	below := g.space.Norm(w)
	floats.Scale(1/below, w)

	for i := range k {
		column[i], column[i+1] = g.cos[i]*column[i]+g.sin[i]*column[i+1], g.cos[i]*column[i+1]-g.sin[i]*column[i]
	}
	pivot := math.Hypot(column[k], below)
	if !(pivot > 0) {
		return false
	}
	g.cos[k], g.sin[k], column[k] = column[k]/pivot, below/pivot, pivot
	g.rhs[k], g.rhs[k+1] = g.cos[k]*g.rhs[k], -g.sin[k]*g.rhs[k]
	return true
}
