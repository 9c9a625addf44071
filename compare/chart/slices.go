package chart

import (
	"errors"
	"fmt"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/tensor/tensorio"
)

// mostSlices is as many as can be told apart in one panel.
const mostSlices = 24

// Slices is [PARAFAC2] for a model in parts, with no weights. Any labels of mode 1 are those of each slice's rows.
func Slices(scores *mat.Dense, slices []*mat.Dense, loadings *mat.Dense, modeNames []string, labels [][]string) (*Figure, error) {
	m := tensorio.Model{Factors: []*mat.Dense{scores, nil, loadings}, Slices: slices, ModeNames: modeNames, Labels: labels}
	for len(labels) > 1 && len(m.SliceLabels) < len(slices) {
		m.SliceLabels = append(m.SliceLabels, labels[1])
	}
	return PARAFAC2(m)
}

// PARAFAC2 draws such a model as [Factors] draws a CP one. The middle panel has the own factors
// of the slices on top of each other, or of 24 that are evenly spread. Each column is multiplied
// by its weight and by the slice's entry in factor 0, so a component that a slice lacks lies flat.
func PARAFAC2(m tensorio.Model) (*Figure, error) {
	if len(m.Slices) == 0 || len(m.Factors) != 3 {
		return nil, errors.New("chart: there are no slices, or not three factors")
	}
	f := newFigure(modeHeight)
	if err := f.addMode(modeName(m.ModeNames, 0), "loading", labelled(m.Factors[0], m.Labels, 0)); err != nil {
		return nil, fmt.Errorf("chart: factor 0: %w", err)
	}
	profiles, err := scoredProfiles(m)
	if err == nil {
		err = f.addMode(modeName(m.ModeNames, 1), "profile × score", profiles...)
	}
	if err != nil {
		return nil, fmt.Errorf("chart: the slices: %w", err)
	}
	if err := f.addMode(modeName(m.ModeNames, 2), "loading", labelled(m.Factors[2], m.Labels, 2)); err != nil {
		return nil, fmt.Errorf("chart: factor 2: %w", err)
	}
	return f, nil
}

func scoredProfiles(m tensorio.Model) (profiles []labelledFactor, err error) {
	count, rank := m.Factors[0].Dims()
	if count != len(m.Slices) || len(m.Weights) > 0 && len(m.Weights) != rank {
		return nil, fmt.Errorf("%d of them and %d weights do not suit a factor 0 of %d×%d", len(m.Slices), len(m.Weights), count, rank)
	}
	for k := 0; k < count; k += (count + mostSlices - 1) / mostSlices {
		if own := m.Slices[k]; own == nil || own.IsEmpty() || own.RawMatrix().Cols != rank {
			return nil, fmt.Errorf("slice %d is empty, or does not have %d columns", k, rank)
		}
		scores := mat.Row(nil, k, m.Factors[0])
		if len(m.Weights) > 0 {
			floats.Mul(scores, m.Weights)
		}
		var scored mat.Dense
		scored.Mul(m.Slices[k], mat.NewDiagDense(rank, scores))
		profiles = append(profiles, labelled(&scored, m.SliceLabels, k))
	}
	return profiles, nil
}
