package tensor

import (
	"errors"
	"fmt"
	"slices"
)

// Slab is one process's part of a dense tensor that is spread over several: a
// run of consecutive slices along one mode. A process that has no slice holds
// an empty [Sparse] of the whole shape instead.
type Slab struct {
	local             *Dense
	mode, first, size int
}

// NewSlab places local in a larger tensor that has size slices along mode, of
// which local holds those from first on.
func NewSlab(local *Dense, mode, first, size int) (*Slab, error) {
	if local == nil {
		return nil, errors.New("tensor: a slab needs its cells")
	}
	if mode < 0 || mode >= len(local.shape) {
		return nil, fmt.Errorf("tensor: a tensor of %d modes has no mode %d", len(local.shape), mode)
	}
	if size < 1 || first < 0 || first > size-local.shape[mode] {
		return nil, fmt.Errorf("tensor: %d slices from %d on do not lie within %d", local.shape[mode], first, size)
	}
	s := &Slab{local, mode, first, size}
	if err := checkShape(s.Shape()); err != nil {
		return nil, err
	}
	return s, nil
}

func (*Slab) isTensor() {}

// Shape returns the mode sizes of the whole tensor.
func (s *Slab) Shape() []int {
	shape := slices.Clone(s.local.shape)
	if s.mode < len(shape) {
		shape[s.mode] = s.size
	}
	return shape
}

// Norm returns the Frobenius norm of this part alone.
func (s *Slab) Norm() float64 { return s.local.Norm() }

// Local returns the cells of this part and where they lie, as given to [NewSlab].
func (s *Slab) Local() (local *Dense, mode, first int) { return s.local, s.mode, s.first }
