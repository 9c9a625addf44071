package cp

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/hosvd"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

const (
	// With a scarce share of the cells observed, singular vectors often only point at the largest of them.
	scarce = 0.05
	// With an ample share, any kind of start finds the best fit about as often as another.
	ample = 0.5
)

func (p *Problem) firstStart() error {
	p.start = make([]float64, p.layout.Len())
	given, err := p.importStart(p.start)
	if err != nil {
		return fmt.Errorf("the start: %w", err)
	}
	made := slices.DeleteFunc(slices.Clone(p.terms.Free), func(n int) bool { return given[n] })
	if err := p.initialise(p.start, made, cmp.Or(p.options.Init, p.defaultInit()), 0); err != nil {
		return err
	}
	p.terms.Project(p.start)
	return p.loss.Admit(p.start)
}

func (p *Problem) defaultInit() Init {
	if p.suitsSVD() && p.data.Incomplete() && p.data.ObservedShare > scarce {
		return SVD
	}
	return Random
}

func (p *Problem) suitsSVD() bool { return p.kind.Euclidean && p.data.Reducer == nil }

// initialise makes some modes of x those of start k. Only the SVD can fail.
func (p *Problem) initialise(x []float64, modes []int, init Init, k int) error {
	p.randomise(x, modes, k)
	if init == SVD {
		if err := p.singularStart(x, modes); err != nil && !errors.Is(err, team.ErrHalted) {
			return err
		}
	}
	p.scaleToData(x, modes)
	return nil
}

// nthStart returns start k of several. Unless it is the one that the options ask
// for, it is first fitted with ever smaller ridges, under which no component can run
// away and f has fewer minima.
func (p *Problem) nthStart(k int, warmUp fit.WarmUp) []float64 {
	iterationsARidge := 30
	if p.options.Sweep.twoLevel { // each of its sweeps does the work of several
		iterationsARidge = 6
	}
	x, shares := p.Start(), []float64{1e-3, 1e-4}
	if p.data.Incomplete() {
		shares = []float64{1e-2, 1e-3, 1e-4}
	}
	if k > 0 {
		p.randomise(x, p.terms.Free, k)
		p.scaleToData(x, p.terms.Free)
	}
	asked := k == 0 && (!p.data.Incomplete() || p.options.Init != 0 || p.options.Start != nil)
	if asked || len(p.terms.Free) == 1 || !p.takesRidge() {
		return x
	}
	for i, share := range shares {
		ridge, starts := share*p.ridgeUnit(), [][]float64{x}
		if ridge <= p.terms.Ridge {
			break
		}
		if k == 0 && i == len(shares)-1 {
			starts = append(starts, p.rivals()...)
		}
		x = warmUp(p.withRidge(ridge).fitter().Problem, iterationsARidge, starts...)
		p.revive(x, fit.Rand(^p.options.Seed, k))
	}
	return x
}

// rivals returns the starts that the default one must beat under its last ridge. With few
// cells, the SVD is best for factors of both signs, and a random start for positive ones.
func (p *Problem) rivals() (starts [][]float64) {
	if p.data.ObservedShare >= ample || !p.suitsSVD() {
		return nil
	}
	for _, init := range []Init{Random, SVD} {
		x := p.Start()
		if p.initialise(x, p.terms.Free, init, 0) == nil {
			starts = append(starts, x)
		}
	}
	return starts
}

// importStart copies the factors of Options.Start to x, and tells which it has.
func (p *Problem) importStart(x []float64) (given []bool, err error) {
	given = make([]bool, len(p.layout.Shape))
	m := p.options.Start
	if m == nil {
		return given, nil
	}
	if len(m.Factors) != len(p.layout.Shape) {
		return nil, fmt.Errorf("it has %d factors, and the tensor %d modes", len(m.Factors), len(p.layout.Shape))
	}
	for n, factor := range m.Factors {
		given[n] = factor != nil
		if given[n] {
			if err := fit.Import(p.layout.Factor(x, n), factor, n); err != nil {
				return nil, err
			}
		}
	}
	if err := p.importWeights(x, m.Weights); err != nil {
		return nil, err
	}
	for n := range p.layout.Shape {
		if (p.terms.Traits[n].Nonnegative || p.kind.Nonnegative) && slices.Min(p.layout.Factor(x, n).Data) < 0 {
			return nil, fmt.Errorf("factor %d has a negative entry, and is to be nonnegative", n)
		}
	}
	return given, nil
}

// importWeights spreads them over the modes that may be rescaled, and gives the other free ones their units.
func (p *Problem) importWeights(x, weights []float64) error {
	scalable := p.signFirst(p.terms.Scalable)
	if len(scalable) == 0 { // shareWeights finds them a place
		return spreadWeights(&p.layout, slices.Clone(x), weights, p.terms.Free)
	}
	for _, n := range p.terms.Free {
		if unit := p.terms.Traits[n].Unit; unit > 0 {
			floats.Scale(unit, p.layout.Span(x, n, n+1))
			for _, k := range scalable {
				floats.Scale(1/kruskal.Root(unit, len(scalable)), p.layout.Span(x, k, k+1))
			}
		}
	}
	return spreadWeights(&p.layout, x, weights, scalable)
}

// spreadWeights multiplies the weights, if any, into the given modes of x.
func spreadWeights(l *contract.Layout, x, weights []float64, modes []int) error {
	if rank := l.Ranks[0]; weights != nil && (len(weights) != rank || !fit.AllFinite(weights)) {
		return fmt.Errorf("it needs %d finite weights or none, and has %d: %.3g", rank, len(weights), weights[:min(len(weights), 8)])
	}
	factors := l.Factors(x)
	for r, w := range weights {
		share := kruskal.Root(math.Abs(w), len(modes))
		floats.Scale(math.Copysign(share, w), factors[modes[0]].Row(r))
		// With its other columns whole, a component of weight 0 can come back.
		for _, n := range modes[1:] {
			floats.Scale(cmp.Or(share, 1), factors[n].Row(r))
		}
	}
	return nil
}

func (p *Problem) randomise(x []float64, modes []int, start int) {
	rng := fit.Rand(p.options.Seed, start)
	for _, n := range modes {
		factor := p.layout.Factor(x, n).Data
		for i := range factor {
			factor[i] = rng.Float64()
		}
		fit.Deal(p.layout.Factor(x, n), p.options.Labels, n)
	}
}

// singularStart leaves as they are the columns beyond a mode's size.
func (p *Problem) singularStart(x []float64, modes []int) (err error) {
	if len(modes) == 0 {
		return nil
	}
	data := p.data.Local
	if data.Missing > 0 && data.Cells != nil {
		if data.Cells, err = data.Filled(0, p.threads); err != nil {
			return err
		}
	}
	counts := make([]int, len(p.layout.Shape))
	for _, n := range modes {
		counts[n] = min(p.rank, p.layout.Shape[n])
	}
	singular, err := hosvd.EachMode(data, counts, p.threads)
	for n, vectors := range singular {
		factor := p.layout.Factor(x, n)
		for r := range vectors.Rows {
			if fit.LeadsNegative(vectors.Row(r)) {
				floats.Scale(-1, vectors.Row(r))
			}
			for i, v := range vectors.Row(r) {
				if p.terms.Traits[n].Nonnegative {
					v = math.Abs(v)
				}
				factor.Row(r)[i] = v
			}
		}
	}
	return err
}

// scaleToData moves some modes within their constraints, and gives their columns one length, at
// which the model has about the norm of the data in the observed cells.
func (p *Problem) scaleToData(x []float64, modes []int) {
	for _, n := range modes {
		factor := p.layout.Factor(x, n)
		if unit := p.terms.Traits[n].Unit; unit > 0 {
			floats.Scale(unit, factor.Data)
		}
		p.terms.Constraints[n].Project(factor)
	}
	modes = slices.DeleteFunc(slices.Clone(modes), func(n int) bool { return p.terms.Traits[n].KeepsScale })
	if len(modes) == 0 {
		return
	}
	factors := p.layout.Factors(x)
	for _, n := range modes {
		for r := range p.rank {
			kruskal.Normalise(factors[n].Row(r))
		}
	}
	squared := floats.Sum(kruskal.InnerProducts(factors, factors).Data)
	if squared > 0 && kernel.Finite(squared) {
		scale := kruskal.Root(math.Sqrt(p.data.SquaredNorm)/math.Sqrt(squared*p.data.ObservedShare), len(modes))
		for _, n := range modes {
			floats.Scale(scale, p.layout.Factor(x, n).Data)
		}
	}
}
