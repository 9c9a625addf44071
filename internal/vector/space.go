package vector

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A Space does the usual operations on vectors of one length, each in one pass.
// Those that store a vector return its norm, which then costs no second reading.
// It serves one caller at a time.
type Space struct {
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

// NewSpace returns the space of n entries, for at most so many threads.
func NewSpace(n, threads int) *Space {
	if n <= taskLength {
		return &Space{scratch: kernel.Vector(make([]float64, n))}
	}
	s := &Space{}
	s.pass = NewPass(n, threads, 1, s.block)
	s.scratch = kernel.NewAligned(s.pass.Workers(), Block)
	return s
}

// Norm returns ‖x‖₂, like [kernel.Norm].
func (s *Space) Norm(x []float64) float64 {
	if s.pass == nil {
		return kernel.Norm(x)
	}
	return root(s.run(norm, nil, x, 0, nil), x)
}

// Dot returns x·y.
func (s *Space) Dot(x, y []float64) float64 {
	if s.pass == nil {
		return floats.Dot(x, y)
	}
	return s.run(dot, nil, x, 0, y)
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
func (s *Space) Distance(x, y []float64) float64 {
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
	return s.pass.Run()[0]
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
