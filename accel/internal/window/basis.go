package window

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
)

// A basis is orthonormal rows that gain one at the end and lose one at the start.
//
// A new row is made orthogonal twice, since once leaves too much when it nearly
// depends on the others. Done in turn, an update would read the rows five times.
// So the second correction and the rotations are put off until the next pass that
// reads them anyway, and it reads them twice.
type basis struct {
	space    *vector.Space
	q        vector.Rows
	residual []float64 // whose products with the rows are wanted

	// What is put off: row len(weights) becomes scale·itself plus a combination of
	// those before it, and then rotation i turns rows i and i+1.
	corrects  bool
	scale     float64
	weights   []float64
	rotations []rotation

	deflate, settle *vector.Pass
	rows            int // of which settle sums products
}

type rotation struct{ c, s float64 }

func (r rotation) apply(pair []float64) {
	pair[0], pair[1] = r.c*pair[0]+r.s*pair[1], r.c*pair[1]-r.s*pair[0]
}

func (b *basis) init(space *vector.Space, size int, residual []float64) {
	n := len(residual)
	b.space = space
	b.q, b.residual, b.weights, b.rotations = vector.NewRows(size, n), residual, make([]float64, size), make([]rotation, 0, size)
	b.deflate, b.settle = space.NewPass(2*size, b.deflateBlock), space.NewPass(size, b.settleBlock)
}

// upToDate does what was put off to one block of the rows, and returns it. Each
// block gets that once, and then the work is discarded.
func (b *basis) upToDate(lo, hi int) kernel.Mat {
	q := b.q.Block(lo, hi)
	if b.corrects {
		row := q.Row(len(b.weights))
		q.CombineAdd(row, b.weights)
		floats.Scale(b.scale, row)
	}
	for i, turn := range b.rotations {
		kernel.Rotate(q.RowRange(i, i+2), turn.c, turn.s)
	}
	return q
}

func (b *basis) discard() { b.corrects, b.rotations = false, b.rotations[:0] }

// catchUp does what was put off, and fills along with the residual's products with the first rows.
func (b *basis) catchUp(along []float64) {
	b.rows = len(along)
	copy(along, b.settle.Run())
	b.discard()
}

func (b *basis) settleBlock(lo, hi, _ int, sums []float64) {
	q := b.upToDate(lo, hi)
	q.DotsAdd(sums[:b.rows], b.residual[lo:hi])
}

// extend makes a new row of the vector that the last pass has stored after the
// others, and returns that vector's norm. parts has its products with the rows
// and itself, and gets its coordinates; along gets the residual's.
func (b *basis) extend(parts, along []float64) (size float64) {
	b.discard()
	k, unit := len(parts)-1, 1.0
	b.weights = b.weights[:k]
	if size = math.Sqrt(parts[k]); !kernel.SafeSquare(parts[k]) {
		size = b.normalise(k, parts[:k])
		unit = size
	}
	floats.ScaleTo(b.weights, -1, parts[:k])
	sums := b.deflate.Run()
	again, square := sums[:k], sums[k]
	copy(along, sums[b.q.Len():][:k+1])

	floats.Add(parts[:k], again)
	floats.ScaleTo(b.weights, -1, again)
	b.corrects, b.scale, parts[k] = true, 0, 0
	if rest := square - floats.Dot(again, again); rest > 0 {
		b.scale, parts[k] = 1/math.Sqrt(rest), math.Sqrt(rest)
	}
	along[k] = b.scale * (along[k] - floats.Dot(again, along[:k]))
	floats.Scale(unit, parts)
	return size
}

// normalise is for a new row k whose square is out of range. It returns the row's
// norm, divides it by that, and fills parts with its products with the others.
func (b *basis) normalise(k int, parts []float64) (size float64) {
	for lo, hi := range vector.Blocks(len(b.residual)) {
		q := b.q.Block(lo, hi)
		size = math.Hypot(size, kernel.Norm(q.Row(k)))
	}
	size = b.space.Whole(size)
	clear(parts)
	for lo, hi := range vector.Blocks(len(b.residual)) {
		q := b.q.Block(lo, hi)
		floats.Scale(1/size, q.Row(k))
		q.DotsAdd(parts, q.Row(k))
	}
	b.space.Sum(parts)
	return size
}

// deflateBlock takes the other rows' parts out of the new one, and sums the
// products of the rest, and of the residual, with all rows.
func (b *basis) deflateBlock(lo, hi, _ int, sums []float64) {
	q, k := b.q.Block(lo, hi), len(b.weights)
	q.CombineAdd(q.Row(k), b.weights)
	q.DotsAdd(sums[:k+1], q.Row(k))
	q.DotsAdd(sums[q.Rows:][:k+1], b.residual[lo:hi])
}
