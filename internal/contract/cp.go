package contract

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
)

// CP contracts a tensor with CP factors, given as a vector x in their layout.
// It finds out by itself what it can reuse from earlier calls.
type CP interface {
	// MTTKRP sets dst to the tensor contracted with the factors of all other
	// modes, component by component.
	MTTKRP(dst kernel.Mat, mode int, x []float64)
	// Along sets c[k], for k from 1 to the order, to the coefficient of αᵏ in the
	// inner product of the tensor and the model x + α·dir.
	Along(c, x, dir []float64)
	// Swept tells that a sweep has ended at x, after row r of each factor was
	// multiplied by scales[mode][r].
	Swept(x []float64, scales kernel.Mat)
	// Passes returns how often the tensor has been read.
	Passes() int
}

// MaxAlongOrder bounds the order for Along, whose work doubles with each mode.
const MaxAlongOrder = 6

// NewCP returns the contractions of d, in which a missing cell counts as zero.
func NewCP(d Data, l Layout, threads *team.Team) (CP, error) {
	if d.Sparse != nil {
		return newSparseCP(d.Sparse, l, threads), nil
	}
	cells := d.Cells
	if d.Missing > 0 {
		var err error
		if cells, err = d.Filled(0); err != nil {
			return nil, err
		}
	}
	return newTree(cells, l, threads)
}

// slabCP gives one slab's share of the contractions of a larger tensor.
type slabCP struct {
	CP
	whole, local Layout
	mode, first  int
	x, dir       []float64
}

// NewSlabCP is NewCP for the slices of a tensor from first on along mode, with
// the factors of the whole.
func NewSlabCP(d Data, whole Layout, mode, first int, threads *team.Team) (CP, error) {
	local, err := NewLayout(d.Shape, whole.Ranks)
	if err != nil {
		return nil, err
	}
	inner, err := NewCP(d, local, threads)
	return &slabCP{inner, whole, local, mode, first, make([]float64, local.Len()), make([]float64, local.Len())}, err
}

func (s *slabCP) own(m kernel.Mat, mode int) kernel.Mat {
	if mode != s.mode {
		return m
	}
	return m.ColRange(s.first, s.first+s.local.Shape[mode])
}

func (s *slabCP) restrict(dst, x []float64) []float64 {
	for mode := range s.local.Shape {
		s.local.Factor(dst, mode).CopyFrom(s.own(s.whole.Factor(x, mode), mode))
	}
	return dst
}

func (s *slabCP) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	dst.Zero()
	s.CP.MTTKRP(s.own(dst, mode), mode, s.restrict(s.x, x))
}

func (s *slabCP) Along(c, x, dir []float64) {
	s.CP.Along(c, s.restrict(s.x, x), s.restrict(s.dir, dir))
}

func (s *slabCP) Swept(x []float64, scales kernel.Mat) { s.CP.Swept(s.restrict(s.x, x), scales) }
