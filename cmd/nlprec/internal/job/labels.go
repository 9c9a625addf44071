package job

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// adviseOnLabels adds the remedy to an error that labels have caused.
func adviseOnLabels(err error) error {
	if errors.Is(err, tensorio.ErrLabels) {
		return fmt.Errorf("%w; to go by position, give --ignore-labels", err)
	}
	return err
}

func isSparse(t tensor.Tensor) bool {
	_, sparse := t.(*tensor.Sparse)
	return sparse
}

func allModes(count int) []int {
	modes := make([]int, count)
	for mode := range modes {
		modes[mode] = mode
	}
	return modes
}

// alignStart puts a start in the order of the data. It also tells why, if so, one of the given
// modes has no row for each of the data's indices. Such a mode stays as it is.
func alignStart(start tensorio.Model, data tensorio.Labelled, modes []int) (_ tensorio.Model, unfit map[int]error, err error) {
	if start, err = start.AlignTo(data); err != nil {
		return start, nil, fmt.Errorf("--start: %w", err)
	}
	unfit = map[int]error{}
	for _, mode := range modes {
		if aligned, err := start.AlignTo(data, mode); err != nil {
			unfit[mode] = err
		} else {
			start = aligned
		}
	}
	return start, unfit, nil
}

// alignWholeStart is for the models that need all factors of a start. One with other labels
// than the data's is no worse a guess than none, so it is taken by position.
func (d *Dataset) alignWholeStart(start tensorio.Model, data tensorio.Labelled, modes []int) (tensorio.Model, error) {
	start, unfit, err := alignStart(start, data, modes)
	for _, mode := range modes {
		if errors.Is(unfit[mode], tensorio.ErrLabels) {
			d.warnf("--start: %v; that factor is taken by position", unfit[mode])
		}
	}
	return start, err
}

// alignToFixed gives the data the modes of a model, and its labels in the fixed ones.
func (d *Dataset) alignToFixed(model tensorio.Model, fixed []int) (_ tensorio.Model, err error) {
	if staysSparse(d.Tensor, model, fixed) {
		if model, err = d.narrow(model, fixed); err != nil {
			return model, err
		}
	}
	return model, d.alignTo(model, fixed...)
}

func (d *Dataset) alignTo(model tensorio.Model, fixed ...int) error {
	aligned, err := d.AlignTo(model, fixed...)
	if err == nil {
		d.File = *aligned
	}
	return err
}

// narrow leaves out of the fixed factors the labels that the data lacks, which fits as missing cells do.
func (d *Dataset) narrow(whole tensorio.Model, fixed []int) (tensorio.Model, error) {
	if err := d.alignTo(whole); err != nil { // so that both count their modes alike
		return whole, err
	}
	model, err := whole.AlignTo(&d.File, fixed...)
	if err != nil {
		return whole, err
	}
	for _, mode := range fixed {
		if lacking := rowsOf(whole, mode) - rowsOf(model, mode); lacking > 0 {
			d.warnf("in mode %d the data lacks %d of the model's labels, which are left out of the fit and of its model", mode, lacking)
		}
	}
	return model, nil
}

// staysSparse reports whether t is too large to be made dense, as missing cells for the labels that it lacks would need.
func staysSparse(t tensor.Tensor, model tensorio.Model, fixed []int) bool {
	const mostCells = 1 << 20 // whose sweep takes a millisecond
	shape, cells := t.Shape(), 1.0
	if !isSparse(t) || len(shape) != len(model.Factors) {
		return false
	}
	for mode, size := range shape {
		if slices.Contains(fixed, mode) {
			size = max(size, rowsOf(model, mode))
		}
		cells *= float64(size)
	}
	return cells > mostCells
}

func rowsOf(m tensorio.Model, mode int) int { return m.Factors[mode].RawMatrix().Rows }

func (d *Dataset) warnf(format string, args ...any) {
	d.Warnings = append(slices.Clip(d.Warnings), fmt.Sprintf(format, args...))
}

// label gives a model the mode names and labels of its data.
func (d Dataset) label(m tensorio.Model) tensorio.Model {
	m.ModeNames, m.Labels = d.ModeNames, d.Labels
	return m
}
