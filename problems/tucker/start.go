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
	p.start = make([]float64, len(p.x))
	if p.missing != nil {
		copy(p.start[p.layout.Len():], p.missing.values)
	}
	switch {
	case p.options.Start != nil:
		if err := p.importStart(*p.options.Start); err != nil {
			return fmt.Errorf("the start: %w", err)
		}
		return nil
	case p.options.Init == Random:
		p.randomise(p.start, 0)
		return nil
	case singular != nil:
	case p.options.Init == SequentialSVD:
		singular, err = hosvd.Sequential(complete, p.layout.Ranks, 0, p.threads)
	default:
		singular, err = hosvd.EachMode(complete, p.layout.Ranks, p.threads)
	}
	if err != nil && !errors.Is(err, team.ErrHalted) {
		return err
	}
	if err != nil || len(singular) < len(p.modes) {
		p.randomise(p.start, 0)
	}
	for n, u := range singular {
		if u.Rows > 0 {
			p.layout.Factor(p.start, n).CopyFrom(u)
		}
	}
	return nil
}

func (p *Problem) importStart(m Model) error {
	if len(m.Factors) != len(p.modes) {
		return fmt.Errorf("it has %d factors, and the tensor %d modes", len(m.Factors), len(p.modes))
	}
	for n, factor := range m.Factors {
		if err := fit.Import(p.layout.Factor(p.start, n), factor, n); err != nil {
			return err
		}
	}
	p.load(p.start)
	for n, mode := range p.modes {
		if !mode.independent {
			return fmt.Errorf("factor %d has a zero column, or columns that depend on each other", n)
		}
	}
	if m.Core == nil {
		return nil
	}
	if err := checkCore(m.Core, p.layout.Ranks); err != nil {
		return err
	}
	if p.missing != nil {
		p.missing.predict(p.start[p.layout.Len():], m.Core.Data(), p.layout.Factors(p.start))
	}
	return nil
}

// nthStart returns start k of several.
func (p *Problem) nthStart(k int, _ fit.WarmUp) []float64 {
	x := p.Start()
	if k > 0 {
		p.randomise(x, k)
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
