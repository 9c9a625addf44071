package tensor

import (
	"errors"
	"math"
)

// Observed is a tensor of which few cells are known, held as a list of them. All other
// cells are missing. It does not change once made.
type Observed struct{ entries *Sparse }

// NewObserved returns the tensor whose observed cells are the stored entries of s,
// zeros among them. The two share their memory.
func NewObserved(s *Sparse) (*Observed, error) {
	if s == nil || s.shape == nil {
		return nil, errors.New("tensor: the entries are nil or empty; make them with NewSparse")
	}
	return &Observed{s}, nil
}

func (*Observed) isTensor() {}

// Entries returns the observed cells.
func (t *Observed) Entries() *Sparse {
	if t.entries == nil {
		return &Sparse{}
	}
	return t.entries
}

// Shape returns a copy of the mode sizes.
func (t *Observed) Shape() []int { return t.Entries().Shape() }

// Norm returns the Frobenius norm of the observed cells.
func (t *Observed) Norm() float64 { return t.Entries().Norm() }

// Dense returns the tensor with NaN in its missing cells, if that fits in memory.
func (t *Observed) Dense() (*Dense, error) {
	dense, err := NewDense(t.Shape(), nil)
	if err != nil {
		return nil, err
	}
	for i := range dense.Data() {
		dense.Data()[i] = math.NaN()
	}
	for index, v := range t.entries.All() {
		dense.Set(v, index...)
	}
	return dense, nil
}
