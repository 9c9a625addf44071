package job

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/tensor/tensorio"
)

// savedKinds has the name of each kind of model, and the command that fits it.
var savedKinds = map[tensorio.Kind]struct{ name, command string }{
	tensorio.CP:        {"CP", "cp"},
	tensorio.PoissonCP: {"Poisson CP", "cp --loss poisson"},
	tensorio.Tucker:    {"Tucker", "tucker"},
	tensorio.PARAFAC2:  {"PARAFAC2", "parafac2"},
}

// loadModel refuses a model of any kind but those wanted. One that names no kind is
// Tucker if it has a core, and else CP with any loss.
func (f *Fit) loadModel(s Source[tensorio.Model], wanted ...tensorio.Kind) (tensorio.Model, error) {
	m, err := readModel(s)
	if err != nil {
		return m, err
	}
	if f.Input.IgnoreLabels {
		m.ModeNames, m.Labels = nil, nil
	}
	kinds := []tensorio.Kind{m.Kind}
	if m.Kind == "" && m.Core != nil {
		kinds[0] = tensorio.Tucker
	} else if m.Kind == "" {
		kinds = cpKinds()
	}
	if slices.ContainsFunc(kinds, func(kind tensorio.Kind) bool { return slices.Contains(wanted, kind) }) {
		return m, nil
	}
	found, known := savedKinds[kinds[0]]
	if !known {
		return m, fmt.Errorf("%s is a model of the kind %.40q, which this version does not know", modelName(s), m.Kind)
	}
	return m, fmt.Errorf("%s is a %s model, not a %s one; it goes with nlprec %s", modelName(s), found.name, savedKinds[wanted[0]].name, found.command)
}

// readModel returns a model with a list of factors of its own, none of them nil.
func readModel(s Source[tensorio.Model]) (tensorio.Model, error) {
	if s.Value == nil {
		return tensorio.ReadModel(s.Path)
	}
	m := *s.Value
	m.Factors = slices.Clone(m.Factors)
	if len(m.Factors) < 2 || slices.Contains(m.Factors, nil) || m.Kind == tensorio.PARAFAC2 && len(m.Factors) != 3 {
		return m, fmt.Errorf("%s does not have a factor for each mode", modelName(s))
	}
	return m, nil
}

func modelName(s Source[tensorio.Model]) string { return cmp.Or(s.Path, "the given model") }

// ranksOf returns the number of columns of each factor.
func ranksOf(m tensorio.Model) (ranks []int) {
	for _, factor := range m.Factors {
		ranks = append(ranks, factor.RawMatrix().Cols)
	}
	return ranks
}

// checkRank is for the models that take their rank from a start, if they have one.
func checkRank(rank *int, start Source[tensorio.Model]) error {
	return cmp.Or(AtLeast("rank", rank, 1), refuseIf(rank == nil && !start.given(), "give the number of components with --rank"))
}
