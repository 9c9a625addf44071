// Package nprand draws the same numbers as NumPy's RandomState, so that a test
// problem can be made from its seed here and in Python alike.
package nprand

import (
	"math"

	"gonum.org/v1/gonum/mathext/prng"
)

// A Stream is a position in a sequence. A copy draws the same numbers again.
type Stream struct {
	source   prng.MT19937
	spare    float64
	hasSpare bool
}

// New returns the stream of RandomState(seed).
func New(seed uint32) *Stream {
	s := &Stream{source: *prng.NewMT19937()}
	s.source.Seed(uint64(seed))
	return s
}

// Uniform is RandomState.rand.
func (s *Stream) Uniform() float64 {
	high, low := s.source.Uint32()>>5, s.source.Uint32()>>6
	return (float64(high)*(1<<26) + float64(low)) / (1 << 53)
}

// Normal is RandomState.randn, Marsaglia's polar method.
func (s *Stream) Normal() float64 {
	if s.hasSpare = !s.hasSpare; !s.hasSpare {
		return s.spare
	}
	for {
		u, v := 2*s.Uniform()-1, 2*s.Uniform()-1
		if square := u*u + v*v; 0 < square && square < 1 {
			scale := math.Sqrt(-2 * math.Log(square) / square)
			s.spare = scale * u
			return scale * v
		}
	}
}

// Draw returns n numbers from next.
func Draw(n int, next func() float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = next()
	}
	return x
}
