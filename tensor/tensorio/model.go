package tensorio

import (
	"errors"
	"fmt"
	"math"
	"regexp"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/npy"
)

// Model is a model as a file holds it.
type Model struct {
	// Factors has a matrix, size × rank, for each mode.
	Factors []*mat.Dense
	// Weights scales the components of a CP model. It may be nil.
	Weights []float64
	// Core is that of a Tucker model, and nil in a CP model.
	Core *tensor.Dense

	// ModeNames are as in [File]. They may be nil.
	ModeNames []string
	// Labels are likewise, and may also be nil for some modes only.
	Labels [][]string

	// Kind is empty if the file does not say.
	Kind Kind
	// Slices has each slice's own factor in a PARAFAC2 model.
	Slices []*mat.Dense
	// SliceLabels has the labels of their rows. It may be nil, as may each.
	SliceLabels [][]string
}

// ReadModel reads an .npz or .mat file with the arrays factor0, factor1, … and,
// optionally, weights or core, and all else that [WriteModel] writes. It checks
// that the numbers are finite and fit each other, and ignores any other arrays.
func ReadModel(path string) (Model, error) { return withSource(path, readModel) }

var factorPattern = regexp.MustCompile(`^factor(0|[1-9][0-9]*)$`)

func factorName(mode int) string { return fmt.Sprint("factor", mode) }

func readModel(src source) (Model, error) {
	arrays, err := modelArrays(src)
	if err != nil {
		return Model{}, err
	}
	factors := 0
	for name := range arrays {
		if factorPattern.MatchString(name) {
			factors++
		}
	}
	var m Model
	for mode := range max(factors, 2) {
		a, found := arrays[factorName(mode)]
		if !found {
			return Model{}, fmt.Errorf("there is no array %s; a model has factor0, factor1, … and weights or core", factorName(mode))
		}
		factor, err := readMatrix(a)
		if err != nil {
			return Model{}, err
		}
		m.Factors = append(m.Factors, factor)
	}
	if a, found := arrays["weights"]; found {
		if m.Weights, err = a.Values(); err != nil {
			return Model{}, fmt.Errorf("weights: %w", err)
		}
		if len(a.Shape) > 0 && slices.Max(a.Shape) < len(m.Weights) {
			return Model{}, fmt.Errorf("weights is %s, and not a vector", dims.Format(a.Shape))
		}
	}
	if a, found := arrays["core"]; found {
		for len(a.Shape) < len(m.Factors) { // MATLAB drops trailing modes of size 1
			a.Shape = append(a.Shape, 1)
		}
		if m.Core, err = a.Dense(); err != nil {
			return Model{}, fmt.Errorf("core: %w", err)
		}
	}
	if err := m.readKind(arrays); err != nil {
		return Model{}, err
	}
	if err := m.check(); err != nil {
		return Model{}, err
	}
	if err := m.readLabels(arrays); err != nil {
		return Model{}, err
	}
	return m, nil
}

func readMatrix(a array.Array) (*mat.Dense, error) {
	if len(a.Shape) > 2 {
		return nil, fmt.Errorf("%s is %s, and not a matrix", a.Name, dims.Format(a.Shape))
	}
	t, err := a.Dense()
	if err != nil {
		return nil, fmt.Errorf("%s: %w", a.Name, err)
	}
	return mat.NewDense(t.Shape()[0], t.Shape()[1], t.Data()), nil
}

const modeNamesName = "mode_names"

func labelsName(mode int) string { return fmt.Sprint("labels", mode) }

// readLabels takes an array that is not text of the right length for one of the
// user's own, and ignores it.
func (m *Model) readLabels(arrays map[string]array.Array) (err error) {
	read := func(name string, count int) []string {
		if arrays[name].Strings == nil || err != nil {
			return nil
		}
		all, readErr := arrays[name].Strings()
		if readErr != nil {
			err = fmt.Errorf("%s: %w", name, readErr)
		}
		if len(all) != count {
			return nil
		}
		return all
	}
	m.ModeNames = read(modeNamesName, len(m.Factors))
	for mode, factor := range m.Factors {
		if labels := read(labelsName(mode), factor.RawMatrix().Rows); labels != nil {
			if m.Labels == nil {
				m.Labels = make([][]string, len(m.Factors))
			}
			m.Labels[mode] = labels
		}
	}
	for k, factor := range m.Slices {
		m.SliceLabels = append(m.SliceLabels, read(sliceLabelsName(k), factor.RawMatrix().Rows))
	}
	return err
}

func (m Model) texts() (texts []array.Text) {
	if m.Kind != "" {
		texts = append(texts, array.Text{Name: kindName, Strings: []string{string(m.Kind)}, IsWord: true})
	}
	for k := range m.Slices {
		if labels := m.sliceLabels(k); labels != nil {
			texts = append(texts, array.Text{Name: sliceLabelsName(k), Strings: labels})
		}
	}
	for mode, factor := range m.Factors {
		if mode < len(m.Labels) && len(m.Labels[mode]) == factor.RawMatrix().Rows {
			texts = append(texts, array.Text{Name: labelsName(mode), Strings: m.Labels[mode]})
		}
	}
	if len(m.ModeNames) == len(m.Factors) {
		texts = append(texts, array.Text{Name: modeNamesName, Strings: m.ModeNames})
	}
	return texts
}

func modelArrays(src source) (map[string]array.Array, error) {
	byName := map[string]array.Array{}
	switch src.format {
	case npzFormat:
		arrays, err := npy.List(src.file)
		for _, a := range arrays {
			byName[a.Name] = a
		}
		return byName, err
	case matFormat:
		variables, err := matfile.ListWithTexts(src.file)
		for _, v := range variables {
			if v.Sparse != nil {
				v.Unusable = errors.New("the matrix is sparse; save full(...) of it")
			}
			byName[v.Name] = v.Array
		}
		return byName, err
	}
	return nil, errors.New("a model is read from an .npz or .mat file, and this is neither")
}

func (m Model) check() error {
	if len(m.Factors) < 2 || len(m.Factors) > array.MaxModes {
		return fmt.Errorf("a model has 2 to %d factors, not %d", array.MaxModes, len(m.Factors))
	}
	ranks := make([]int, len(m.Factors))
	for mode, factor := range m.Factors {
		if factor == nil || factor.IsEmpty() {
			return fmt.Errorf("%s is empty", factorName(mode))
		}
		_, ranks[mode] = factor.Dims()
		if m.Core == nil && ranks[mode] != ranks[0] {
			return fmt.Errorf("factor0 has %d columns and %s has %d; without a core they must agree", ranks[0], factorName(mode), ranks[mode])
		}
	}
	switch {
	case m.Core != nil && len(m.Weights) > 0:
		return errors.New("a model has weights or a core, not both")
	case m.Core != nil && !slices.Equal(m.Core.Shape(), ranks):
		return fmt.Errorf("the core is %s, but the factors' columns need %s", dims.Format(m.Core.Shape()), dims.Format(ranks))
	case len(m.Weights) > 0 && len(m.Weights) != ranks[0]:
		return fmt.Errorf("there are %d weights for %d components", len(m.Weights), ranks[0])
	}
	if err := m.checkKind(); err != nil {
		return err
	}
	for _, a := range m.arrays() {
		for _, v := range a.Data {
			if math.IsNaN(v) || math.IsInf(v, 0) {
				return fmt.Errorf("%s holds %v; a model is finite", a.Name, v)
			}
		}
	}
	return nil
}

func (m Model) arrays() []array.Named {
	var arrays []array.Named
	add := func(name string, factor *mat.Dense) {
		if raw := factor.RawMatrix(); raw.Stride != raw.Cols {
			factor = mat.DenseCopyOf(factor)
		}
		raw := factor.RawMatrix()
		arrays = append(arrays, array.Named{Name: name, Shape: []int{raw.Rows, raw.Cols}, Data: raw.Data[:raw.Rows*raw.Cols]})
	}
	for mode, factor := range m.Factors {
		add(factorName(mode), factor)
	}
	for k, factor := range m.Slices {
		add(sliceName(k), factor)
	}
	if len(m.Weights) > 0 {
		arrays = append(arrays, array.Named{Name: "weights", Shape: []int{len(m.Weights)}, Data: m.Weights})
	}
	if m.Core != nil {
		arrays = append(arrays, array.Named{Name: "core", Shape: m.Core.Shape(), Data: m.Core.Data()})
	}
	return arrays
}
