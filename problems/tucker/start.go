package tucker

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/hosvd"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// chooseRanks returns the HOSVD that meets Options.MaxRelError, and its ranks.
func (p *Problem) chooseRanks(complete contract.Data) (factors []kernel.Mat, ranks []int, err error) {
	// The error counts against the observed cells alone.
	allowed := p.options.MaxRelError * math.Sqrt(p.data.SquaredNorm/cmp.Or(complete.SquaredNorm, 1))
	if factors, err = hosvd.Sequential(complete, nil, allowed, p.threads); err != nil && !errors.Is(err, team.ErrHalted) {
		return nil, nil, err
	}
	ranks = slices.Repeat([]int{1}, len(complete.Shape))
	for n, u := range factors {
		ranks[n] = u.Rows
	}
	if n, most := excessRank(ranks); n >= 0 {
		ranks[n] = most
	}
	return factors, ranks, nil
}

// firstStart takes the HOSVD, if that is known already.
func (p *Problem) firstStart(complete contract.Data, singular []kernel.Mat) (err error) {
	p.start = make([]float64, p.form.variables()+p.data.Missing)
	if p.missing != nil {
		copy(p.cellsIn(p.start), p.missing.values)
	}
	switch {
	case p.options.Start != nil:
		if err := p.importStart(*p.options.Start); err != nil {
			return fmt.Errorf("the start: %w", err)
		}
		return nil
	case p.options.Init == Random:
		singular = nil
	case singular != nil:
	case p.options.Init == SequentialSVD:
		singular, err = hosvd.Sequential(complete, p.layout.Ranks, 0, p.threads)
	default:
		singular, err = hosvd.EachMode(complete, p.layout.Ranks, p.threads)
	}
	if err != nil && !errors.Is(err, team.ErrHalted) {
		return err
	}
	if err != nil || len(singular) < len(p.factors) {
		p.randomise(p.start, 0)
	}
	for n, u := range singular {
		if u.Rows > 0 {
			p.layout.Factor(p.start, n).CopyFrom(u)
		}
	}
	return p.form.admit(p.start, nil)
}

func (p *Problem) importStart(m Model) error {
	if len(m.Factors) != len(p.factors) {
		return fmt.Errorf("it has %d factors, and the tensor %d modes", len(m.Factors), len(p.factors))
	}
	for n, factor := range m.Factors {
		if err := fit.Import(p.layout.Factor(p.start, n), factor, n); err != nil {
			return err
		}
	}
	if m.Core != nil {
		if err := checkCore(m.Core, p.layout.Ranks); err != nil {
			return err
		}
	}
	if err := p.form.admit(p.start, &m); err != nil {
		return err
	}
	if p.missing != nil && m.Core != nil {
		p.missing.predict(p.cellsIn(p.start), m.Core.Data(), p.layout.Factors(p.start))
	}
	return nil
}

// nthStart returns start k of several.
func (p *Problem) nthStart(k int, _ fit.WarmUp) []float64 {
	x := p.Start()
	if k > 0 {
		p.randomise(x, k)
		p.load(x)                // with the missing cells of the first start
		_ = p.form.admit(x, nil) // which refuses only a model that was given
	}
	return x
}

func (p *Problem) randomise(x []float64, start int) {
	rng := fit.Rand(p.options.Seed, start)
	for n, u := range p.layout.Factors(x) {
		for i := range u.Data {
			u.Data[i] = rng.NormFloat64()
		}
		fit.Deal(u, p.options.Labels, n)
		linalg.Orthonormalise(u, make([]float64, u.Rows))
	}
}
