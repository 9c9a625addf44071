// Package stack lists the files of a folder, and joins what was read from several
// files into one tensor, aligned by their labels.
package stack

import (
	"cmp"
	"fmt"
	"iter"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// A Slice is what was read from one file.
type Slice struct {
	Path string
	*load.File
}

func (s Slice) labels(mode int) []string {
	if s.Labels == nil {
		return nil
	}
	return s.Labels[mode]
}

// Files whose labels hardly meet would make a vast tensor of missing cells. That is
// refused past freeCells cells and cellsPerValue for each value that the files hold.
const (
	freeCells     = 1 << 24
	cellsPerValue = 16
)

// Join stacks one or more slices along a new mode 0.
func Join(all []Slice) (*load.File, error) {
	if err := checkAlike(all); err != nil {
		return nil, err
	}
	var paths []string
	for _, s := range all {
		paths = append(paths, s.Path)
	}
	f := &load.File{
		Description: fmt.Sprintf("%s stacked along mode 0; the first is: %s", load.Counted(len(all), "file", "files"), all[0].Description),
		ModeNames:   []string{"file"},
		Labels:      [][]string{Names(paths)},
		Warnings:    Warnings(all),
	}
	shape := []int{len(all)}
	var axes []axis
	for mode := range all[0].Tensor.Shape() {
		a, err := align(all, mode)
		if err != nil {
			return nil, err
		}
		if a.doubt != "" {
			f.Warnf("mode %d: %s", mode+1, a.doubt)
		}
		axes, shape, f.Labels = append(axes, a), append(shape, a.size), append(f.Labels, a.labels)
		if f.ModeNames = append(f.ModeNames, ""); all[0].ModeNames != nil {
			f.ModeNames[mode+1] = all[0].ModeNames[mode]
		}
	}
	if err := load.CheckShape(shape); err != nil {
		return nil, err
	}
	lacking := load.Filter(all, func(s Slice) bool { return !slices.Equal(s.Tensor.Shape(), shape[1:]) })
	if len(lacking) > 0 {
		f.Warnf("the files differ in their labels, and cells that a file lacks are missing: of %s, %s", dims.Format(shape[1:]), describeLacking(lacking, all))
	}
	var err error
	if len(lacking) == 0 && !slices.ContainsFunc(all, func(s Slice) bool { _, dense := s.Tensor.(*tensor.Dense); return dense }) {
		f.Tensor, err = joinSparse(f, all, axes, shape)
	} else {
		f.Tensor, err = joinDense(all, axes, shape)
	}
	return f, err
}

// describeLacking names the files that lack labels or, of many, the extremes.
func describeLacking(lacking, all []Slice) string {
	const few = 5
	spell := func(s Slice) string { return s.Path + " has " + dims.Format(s.Tensor.Shape()) }
	if len(lacking) <= few {
		return load.Join(lacking, spell)
	}
	byVolume := func(a, b Slice) int { return cmp.Compare(dims.Volume(a.Tensor.Shape()), dims.Volume(b.Tensor.Shape())) }
	return fmt.Sprintf("%d files lack some; %s, and %s", len(lacking), spell(slices.MinFunc(all, byVolume)), spell(slices.MaxFunc(all, byVolume)))
}

func joinSparse(f *load.File, all []Slice, axes []axis, shape []int) (tensor.Tensor, error) {
	e, index := new(load.Entries), make([]int32, len(shape))
	for slice, s := range all {
		index[0] = int32(slice)
		for own, v := range s.Tensor.(*tensor.Sparse).All() {
			for mode, i := range own {
				index[mode+1] = int32(axes[mode].place(slice, i))
			}
			e.Add(index, v)
		}
	}
	return f.Assemble(e, shape, load.Options{})
}

func joinDense(all []Slice, axes []axis, shape []int) (tensor.Tensor, error) {
	held := 0.0
	for _, s := range all {
		if sparse, ok := s.Tensor.(*tensor.Sparse); ok {
			held += float64(sparse.Len())
		} else {
			held += dims.Volume(s.Tensor.Shape())
		}
	}
	if dims.Volume(shape) > max(freeCells, cellsPerValue*held) {
		return nil, fmt.Errorf("the files hold %.0f values, too few for the dense %s tensor that all their labels span; bring them to the same labels, or join them in one long table", held, dims.Format(shape))
	}
	whole, err := tensor.NewDense(shape, nil)
	if err != nil {
		return nil, err
	}
	data := whole.Data()
	for i := range data {
		data[i] = math.NaN()
	}
	for slice, s := range all {
		offset := func(index []int) int {
			at := slice
			for mode, i := range index {
				at = at*axes[mode].size + axes[mode].place(slice, i)
			}
			return at
		}
		if dense, ok := s.Tensor.(*tensor.Dense); ok {
			for k, index := range indicesOf(s.Tensor.Shape()) {
				data[offset(index)] = dense.Data()[k]
			}
			continue
		}
		for _, index := range indicesOf(s.Tensor.Shape()) {
			data[offset(index)] = 0
		}
		for index, v := range s.Tensor.(*tensor.Sparse).All() {
			data[offset(index)] = v
		}
	}
	return whole, nil
}

// indicesOf yields each offset of a dense tensor with its index.
func indicesOf(shape []int) iter.Seq2[int, []int] {
	return func(yield func(int, []int) bool) {
		index := make([]int, len(shape))
		for k, cells := 0, int(dims.Volume(shape)); k < cells && yield(k, dims.Unravel(index, k, shape)); k++ {
		}
	}
}

// Warnings returns those of the slices, each once and with its first file.
func Warnings(all []Slice) (warnings []string) {
	const most = 20
	var texts, firsts []string
	counts := map[string]int{}
	for _, s := range all {
		for _, text := range s.Warnings {
			if counts[text]++; counts[text] == 1 {
				texts, firsts = append(texts, text), append(firsts, s.Path)
			}
		}
	}
	for i, text := range texts[:min(len(texts), most)] {
		if counts[text] > 1 {
			firsts[i] += fmt.Sprintf(" and %d more", counts[text]-1)
		}
		warnings = append(warnings, firsts[i]+": "+text)
	}
	if len(texts) > most {
		warnings = append(warnings, fmt.Sprintf("%d more warnings are not shown, from %s on", len(texts)-most, firsts[most]))
	}
	return warnings
}
