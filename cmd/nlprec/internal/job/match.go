package job

import (
	"fmt"

	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// alignMatch finds out before the run whether its model can be matched with one that was loaded from s.
func alignMatch(s Source[tensorio.Model], match tensorio.Model, data tensorio.Labelled, modes []int) (cp.Model, error) {
	match, err := match.AlignTo(data, modes...)
	if err != nil {
		return cp.Model{}, adviseOnLabels(fmt.Errorf("matching %s: %w; --match-modes chooses the modes to match", modelName(s), err))
	}
	return cp.Model{Factors: match.Factors, Weights: match.Weights}, nil
}

func (r *Report) addMatch(m, other cp.Model, modes []int) error {
	score, err := cp.FactorMatchOn(m, other, modes)
	if err == nil {
		r.FactorMatch = &score
	}
	return err
}
