package contract

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
)

// A Layout places the factors of a model one after another in a vector.
type Layout struct {
	Shape, Ranks []int
	offsets      []int
}

// NewLayout returns the layout for a rank in each mode, if it fits in memory.
func NewLayout(shape, ranks []int) (Layout, error) {
	const vectors = 24 // that a problem and a run hold between them
	length := 0.0
	for mode, size := range shape {
		length += float64(ranks[mode]) * float64(size+ranks[mode])
	}
	if err := memory.Check(vectors * length); err != nil {
		return Layout{}, fmt.Errorf("a model of shape %v and ranks %v %w", shape, ranks, err)
	}
	return newLayout(shape, ranks), nil
}

func newLayout(shape, ranks []int) Layout {
	l := Layout{shape, ranks, make([]int, len(shape)+1)}
	for mode, size := range shape {
		l.offsets[mode+1] = l.offsets[mode] + ranks[mode]*size
	}
	return l
}

// WithRank returns the layout for another rank in all modes. The caller checks the memory.
func (l *Layout) WithRank(rank int) Layout {
	return newLayout(l.Shape, slices.Repeat([]int{rank}, len(l.Shape)))
}

// WithShape returns the layout for a part of the tensor.
func (l *Layout) WithShape(shape []int) Layout { return newLayout(shape, l.Ranks) }

// Len returns the length of the vector.
func (l *Layout) Len() int { return l.offsets[len(l.Shape)] }

// Factor returns the factor of one mode in x.
func (l *Layout) Factor(x []float64, mode int) kernel.Mat {
	return kernel.View(l.Ranks[mode], l.Shape[mode], x[l.offsets[mode]:])
}

// Factors returns all factors in x.
func (l *Layout) Factors(x []float64) []kernel.Mat {
	factors := make([]kernel.Mat, len(l.Shape))
	for mode := range factors {
		factors[mode] = l.Factor(x, mode)
	}
	return factors
}

// Span returns the part of x with the factors of modes lo to hi-1.
func (l *Layout) Span(x []float64, lo, hi int) []float64 { return x[l.offsets[lo]:l.offsets[hi]] }

// Offset returns where the factor of one mode starts.
func (l *Layout) Offset(mode int) int { return l.offsets[mode] }
