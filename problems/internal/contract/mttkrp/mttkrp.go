// Package mttkrp has the contractions of CP. Package contract defines its words,
// and has a picture of the tree.
package mttkrp

import (
	"errors"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Contractor contracts a tensor with CP factors, given as a vector x in their layout.
// It finds out by itself what it can reuse from earlier calls.
type Contractor interface {
	// MTTKRP sets dst to the tensor contracted with the factors of all other
	// modes, component by component.
	MTTKRP(dst kernel.Mat, mode int, x []float64)
	// Along sets c[k], for k from 1 to the order, to the coefficient of αᵏ in the
	// inner product of the tensor and the model x + α·dir.
	Along(c, x, dir []float64)
	// Swept tells that a sweep has ended at x, after row r of each factor was
	// multiplied by scales[mode][r].
	Swept(x []float64, scales kernel.Mat)
	// Forget tells that the cells of a dense tensor have changed.
	Forget()
	// Passes returns how often the tensor has been read.
	Passes() int
	// Fork returns another contractor that shares the tensor and nothing else.
	Fork(threads *team.Team) (Contractor, error)
}

// MaxAlongOrder bounds the order for Along, whose work doubles with each mode.
const MaxAlongOrder = 6

// New returns the contractions of d, in which a missing cell counts as zero.
func New(d contract.Data, l contract.Layout, threads *team.Team) (Contractor, error) {
	if d.Sparse != nil {
		if err := contract.CheckGrouping(d.Sparse, kernel.Padded(l.Ranks[0])); err != nil {
			return nil, err
		}
		return newSparse(contract.GroupAll(d.Sparse, threads), l, threads), nil
	}
	cells := d.Cells
	if d.Missing > 0 {
		var err error
		if cells, err = d.Filled(0, threads); err != nil {
			return nil, err
		}
	}
	return newTree(cells, l, d.Mask, threads)
}

// A Part says where in a larger tensor some data lies. The zero value is all of it.
type Part struct {
	Shared      bool // other processes hold the rest
	Slab        bool
	Mode, First int // of a slab
}

// Own returns the columns of a mode's matrix that go with a part of this shape.
func (p Part) Own(m kernel.Mat, mode int, shape []int) kernel.Mat {
	if !p.Slab || mode != p.Mode {
		return m
	}
	return m.ColRange(p.First, p.First+shape[mode])
}

// slab gives one slab's share of the contractions of a larger tensor.
type slab struct {
	Contractor
	whole, local contract.Layout
	part         Part
	x, dir       []float64
}

// NewPart is New for one process's part of a tensor, with the factors of the whole.
func NewPart(d contract.Data, whole contract.Layout, part Part, threads *team.Team) (Contractor, error) {
	if !part.Slab {
		return New(d, whole, threads)
	}
	local := whole.WithShape(d.Shape)
	inner, err := New(d, local, threads)
	return &slab{inner, whole, local, part, make([]float64, local.Len()), make([]float64, local.Len())}, err
}

func (s *slab) own(m kernel.Mat, mode int) kernel.Mat { return s.part.Own(m, mode, s.local.Shape) }

func (s *slab) restrict(dst, x []float64) []float64 {
	for mode := range s.local.Shape {
		s.local.Factor(dst, mode).CopyFrom(s.own(s.whole.Factor(x, mode), mode))
	}
	return dst
}

func (s *slab) MTTKRP(dst kernel.Mat, mode int, x []float64) {
	dst.Zero()
	s.Contractor.MTTKRP(s.own(dst, mode), mode, s.restrict(s.x, x))
}

func (s *slab) Along(c, x, dir []float64) {
	s.Contractor.Along(c, s.restrict(s.x, x), s.restrict(s.dir, dir))
}

func (s *slab) Swept(x []float64, scales kernel.Mat) { s.Contractor.Swept(s.restrict(s.x, x), scales) }

func (s *slab) Fork(*team.Team) (Contractor, error) {
	return nil, errors.New("a slab serves one run at a time")
}
