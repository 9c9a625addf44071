package tensorio

import (
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// A Kind says what a model's arrays mean.
type Kind string

// The kinds of model. A file that names none holds a Tucker model if it has a core, and else a CP one.
const (
	CP        Kind = "cp"         // weights and factors, fitted by least squares
	PoissonCP Kind = "poisson-cp" // the same, fitted to counts
	Tucker    Kind = "tucker"     // a core and factors
	PARAFAC2  Kind = "parafac2"   // weights, the factors A, H and C, and a factor for each slice
)

const kindName = "kind"

func sliceName(k int) string { return fmt.Sprint("slice", k) }

func sliceLabelsName(k int) string { return sliceName(k) + "_labels" }

// readKind also reads what only that kind has. An array of that name that is not one
// text is the user's own.
func (m *Model) readKind(arrays map[string]array.Array) error {
	if read := arrays[kindName].Strings; read != nil {
		texts, err := read()
		if err != nil {
			return fmt.Errorf("%s: %w", kindName, err)
		}
		if len(texts) == 1 {
			m.Kind = Kind(texts[0])
		}
	}
	for k := 0; m.Kind == PARAFAC2; k++ {
		a, found := arrays[sliceName(k)]
		if !found {
			break
		}
		factor, err := readMatrix(a)
		if err != nil {
			return err
		}
		m.Slices = append(m.Slices, factor)
	}
	return nil
}

// checkKind passes over a kind that it does not know, which is for the caller to refuse.
func (m Model) checkKind() error {
	count, rank := m.Factors[0].Dims()
	switch {
	case m.Kind == Tucker && m.Core == nil, m.Core != nil && slices.Contains([]Kind{CP, PoissonCP, PARAFAC2}, m.Kind):
		return fmt.Errorf("the model's kind is %s, but only a Tucker model has a core, and each has one", m.Kind)
	case m.Kind != PARAFAC2 && len(m.Slices) > 0:
		return errors.New("only a PARAFAC2 model has a factor for each slice")
	case m.Kind != PARAFAC2:
		return nil
	case len(m.Factors) != 3 || m.Factors[1].RawMatrix().Rows != rank:
		return errors.New("a PARAFAC2 model has three factors, of which the second is square")
	case len(m.Slices) > 0 && len(m.Slices) != count:
		return fmt.Errorf("there are factors for %d slices, and factor0 has %d rows", len(m.Slices), count)
	}
	for k, factor := range m.Slices {
		if factor == nil || factor.IsEmpty() || factor.RawMatrix().Cols != rank {
			return fmt.Errorf("%s needs %d columns", sliceName(k), rank)
		}
	}
	return nil
}

// sliceLabels returns those of slice k's rows, if they fit.
func (m Model) sliceLabels(k int) []string {
	if k < len(m.SliceLabels) && len(m.SliceLabels[k]) == m.Slices[k].RawMatrix().Rows {
		return m.SliceLabels[k]
	}
	return nil
}
