package align

import (
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A Map has a route for each mode of its result.
type Map []Route

// place returns where index i goes.
func (r Route) place(i int) int {
	if r.Places == nil {
		return i
	}
	return r.Places[i]
}

// Lacking returns the labels that no index goes to.
func (r Route) Lacking() (labels []string) {
	if r.Places == nil {
		return nil
	}
	reached := make([]bool, r.Size)
	for _, place := range r.Places {
		reached[place] = true
	}
	for place, text := range r.Labels {
		if !reached[place] {
			labels = append(labels, text)
		}
	}
	return labels
}

// Shape returns that of the result.
func (m Map) Shape() []int { return load.Map(m, func(r Route) int { return r.Size }) }

// Names returns those of the result's modes.
func (m Map) Names() []string { return load.Map(m, func(r Route) string { return r.Name }) }

// Labels returns those of the result's modes.
func (m Map) Labels() [][]string { return load.Map(m, func(r Route) []string { return r.Labels }) }

// KeepsModes reports whether each mode stays where it is.
func (m Map) KeepsModes() bool {
	for mode, r := range m {
		if r.From != mode {
			return false
		}
	}
	return true
}

// place returns where a cell of the data goes in one mode.
func (m Map) place(mode int, index []int) int {
	if m[mode].From == None {
		return m[mode].place(0)
	}
	return m[mode].place(index[m[mode].From])
}

// offset returns where a cell of the data lies in a dense result.
func (m Map) offset(index []int) (at int) {
	for mode := range m {
		at = at*m[mode].Size + m.place(mode, index)
	}
	return at
}

// Move returns t as the map arranges it, or t itself if nothing moves.
func (m Map) Move(t tensor.Tensor) (tensor.Tensor, error) {
	if m.KeepsModes() && !slices.ContainsFunc(m, func(r Route) bool { return r.Places != nil }) {
		return t, nil
	}
	return Join([]Map{m}, []tensor.Tensor{t})
}

// Data whose labels hardly meet would make a vast tensor of missing cells. That is
// refused past freeCells cells and cellsPerValue for each value that they hold.
const (
	freeCells     = 1 << 24
	cellsPerValue = 16
)

// Join moves tensors into one, each by its own map. Cells that none reaches are missing.
// Lists of observed cells stay lists, and so do sparse tensors that leave none missing.
func Join(maps []Map, parts []tensor.Tensor) (tensor.Tensor, error) {
	var sparse, observed []*tensor.Sparse
	for k, part := range parts {
		switch part := part.(type) {
		case *tensor.Observed:
			observed = append(observed, part.Entries())
		case *tensor.Sparse:
			if maps[k].isWhole(part.Shape()) {
				sparse = append(sparse, part)
			}
		}
	}
	switch len(parts) {
	case len(sparse):
		return joinLists(maps, sparse, int(held(parts)))
	case len(observed):
		entries, err := joinLists(maps, observed, int(held(parts)))
		if err != nil {
			return nil, err
		}
		return tensor.NewObserved(entries)
	}
	if err := CheckDensity(maps[0].Shape(), parts...); err != nil {
		return nil, err
	}
	return joinDense(maps, parts)
}

// isWhole reports whether data of this shape has all the labels of the modes that it goes into.
func (m Map) isWhole(shape []int) bool {
	return !slices.ContainsFunc(m, func(r Route) bool { return r.From != None && r.Size > shape[r.From] })
}

// held returns the number of values that the tensors store.
func held(parts []tensor.Tensor) (count float64) {
	for _, part := range parts {
		switch part := part.(type) {
		case *tensor.Sparse:
			count += float64(part.Len())
		case *tensor.Observed:
			count += float64(part.Entries().Len())
		default:
			count += dims.Volume(part.Shape())
		}
	}
	return count
}

// CheckDensity refuses a dense tensor that is far larger than the parts that go into it.
func CheckDensity(shape []int, parts ...tensor.Tensor) error {
	if count := held(parts); dims.Volume(shape) > max(freeCells, cellsPerValue*count) {
		return fmt.Errorf("the %.0f values are too few for the dense %s tensor that their missing cells need", count, dims.Format(shape))
	}
	return nil
}

func joinLists(maps []Map, lists []*tensor.Sparse, count int) (*tensor.Sparse, error) {
	index := make([]int32, len(maps[0]))
	e, err := load.NewEntries(count, len(index))
	if err != nil {
		return nil, err
	}
	for k, list := range lists {
		for own, v := range list.All() {
			for mode := range index {
				index[mode] = int32(maps[k].place(mode, own))
			}
			e.Add(index, v)
		}
	}
	return e.Sparse(maps[0].Shape())
}

func joinDense(maps []Map, parts []tensor.Tensor) (*tensor.Dense, error) {
	whole, err := tensor.NewDense(maps[0].Shape(), nil)
	if err != nil {
		return nil, err
	}
	data := whole.Data()
	for i := range data {
		data[i] = math.NaN()
	}
	for k, part := range parts {
		dense, err := Dense(part)
		if err != nil {
			return nil, err
		}
		shape := part.Shape()
		index := make([]int, len(shape))
		for offset, v := range dense.Data() {
			data[maps[k].offset(dims.Unravel(index, offset, shape))] = v
		}
	}
	return whole, nil
}

// Dense returns t itself if it is dense, and else a dense copy.
func Dense(t tensor.Tensor) (*tensor.Dense, error) {
	switch t := t.(type) {
	case *tensor.Dense:
		return t, nil
	case *tensor.Observed:
		return t.Dense()
	case *tensor.Sparse:
		dense, err := tensor.NewDense(t.Shape(), nil)
		if err != nil {
			return nil, err
		}
		for index, v := range t.All() {
			dense.Set(v, index...)
		}
		return dense, nil
	}
	return nil, errors.New("the tensor is one process's slab, and all of it is needed")
}
