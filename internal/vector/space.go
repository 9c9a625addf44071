package vector

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A Space does the usual operations on vectors of one length, each in one pass.
// It serves one caller at a time.
//
// The vectors may be split among processes. An operation that only measures is then of the
// whole vector. One that stores a vector sends no message: it returns the norm of this process's
// part, which costs no second reading, and [Space.Whole] gives the rest.
type Space struct {
	n, threads int
	group      *group // nil if this process has all entries

	pass    *Pass // nil for short vectors
	scratch kernel.Mat

	op        operation
	dst, x, y []float64
	factor    float64
}

type operation int

const (
	norm operation = iota
	dot
	copyTo
	addScaled
	distance
)

// tiny is the length up to which one loop is faster than two calls of assembly.
const tiny = 16

// NewSpace returns the space of n entries, for at most so many threads; 0 means all processors.
func NewSpace(n, threads int) *Space {
	s := &Space{n: n, threads: threads}
	if n <= taskLength {
		s.scratch = kernel.Vector(make([]float64, n))
		return s
	}
	s.pass = s.NewPass(1, s.block)
	s.scratch = kernel.NewAligned(s.pass.Workers(), Block)
	return s
}

// Len returns the number of entries in this process.
func (s *Space) Len() int { return s.n }

// Any reports whether some entry passes a test. It is for rare questions, as it uses one thread.
func (s *Space) Any(test func(i int) bool) bool {
	for i := range s.n {
		if test(i) {
			return s.Either(true)
		}
	}
	return s.Either(false)
}

// AnyBelow reports whether some entry of x is less than a bound.
func (s *Space) AnyBelow(x []float64, bound float64) bool {
	return s.Either(slices.ContainsFunc(x, func(v float64) bool { return v < bound }))
}

// Norm returns ‖x‖₂, like [kernel.Norm].
func (s *Space) Norm(x []float64) float64 {
	if s.pass == nil {
		return s.Whole(kernel.Norm(x))
	}
	return s.Whole(root(s.run(norm, nil, x, 0, nil), x))
}

// SumOf returns the sum of x's entries.
func (s *Space) SumOf(x []float64) float64 { return s.Add(floats.Sum(x)) }

// Dot returns x·y.
func (s *Space) Dot(x, y []float64) float64 {
	if s.pass == nil {
		return s.Add(floats.Dot(x, y))
	}
	return s.Add(s.run(dot, nil, x, 0, y))
}

// Dots stores the products of x with the first rows of m.
func (s *Space) Dots(dst []float64, m kernel.Mat, x []float64) {
	m.Dots(dst, x)
	s.Sum(dst)
}

// Copy stores x in dst.
func (s *Space) Copy(dst, x []float64) (norm float64) {
	if len(x) <= tiny {
		square := 0.0
		for i, v := range x {
			dst[i], square = v, square+v*v
		}
		return root(square, dst)
	}
	if s.pass == nil {
		copy(dst, x)
		return kernel.Norm(dst)
	}
	return root(s.run(copyTo, dst, x, 0, nil), dst)
}

// AddScaled stores x + factor·y in dst.
func (s *Space) AddScaled(dst, x []float64, factor float64, y []float64) (norm float64) {
	if len(x) <= tiny {
		square := 0.0
		for i, v := range x {
			v += factor * y[i]
			dst[i], square = v, square+v*v
		}
		return root(square, dst)
	}
	if s.pass == nil {
		return kernel.Norm(floats.AddScaledTo(dst, x, factor, y))
	}
	return root(s.run(addScaled, dst, x, factor, y), dst)
}

// Sub stores x − y in dst.
func (s *Space) Sub(dst, x, y []float64) (norm float64) { return s.AddScaled(dst, x, -1, y) }

// Distance returns ‖x − y‖₂.
func (s *Space) Distance(x, y []float64) float64 { return s.Whole(s.ownDistance(x, y)) }

// Same reports whether x and y hold the same bits.
func (s *Space) Same(x, y []float64) bool { return !s.Either(!kernel.Same(x, y)) }

func (s *Space) ownDistance(x, y []float64) float64 {
	if s.pass == nil {
		return s.Sub(s.scratch.Data, x, y)
	}
	if square := s.run(distance, nil, x, 0, y); kernel.SafeSquare(square) {
		return math.Sqrt(square)
	}
	length := 0.0
	for lo := 0; lo < len(x); lo += Block {
		hi := min(lo+Block, len(x))
		length = math.Hypot(length, kernel.Norm(floats.SubTo(s.scratch.Data[:hi-lo], x[lo:hi], y[lo:hi])))
	}
	return length
}

// root returns ‖x‖₂ from its square, unless that has overflowed or underflowed.
func root(square float64, x []float64) float64 {
	if kernel.SafeSquare(square) {
		return math.Sqrt(square)
	}
	return kernel.Norm(x)
}

func (s *Space) run(op operation, dst, x []float64, factor float64, y []float64) float64 {
	s.op, s.dst, s.x, s.factor, s.y = op, dst, x, factor, y
	return s.pass.addUp()[0]
}

func (s *Space) block(lo, hi, worker int, sums []float64) {
	v := s.x[lo:hi]
	switch s.op {
	case dot:
		sums[0] += floats.Dot(v, s.y[lo:hi])
		return
	case copyTo:
		copy(s.dst[lo:hi], v)
	case addScaled:
		v = floats.AddScaledTo(s.dst[lo:hi], v, s.factor, s.y[lo:hi])
	case distance:
		v = floats.SubTo(s.scratch.Row(worker)[:hi-lo], v, s.y[lo:hi])
	}
	sums[0] += floats.Dot(v, v)
}
