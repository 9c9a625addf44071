package parafac2

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/hosvd"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// Start returns the first start that the options describe.
func (p *Problem) Start() []float64 { return slices.Clone(p.start) }

func (p *Problem) firstStart() error {
	p.start, p.held = make([]float64, len(p.x)), slices.Repeat([]float64{1}, p.rank)
	if m := p.options.Start; m != nil {
		if err := p.importModel(p.start, *m); err != nil {
			return fmt.Errorf("the start: %w", err)
		}
		p.guessCells(p.start)
		return nil
	}
	p.start = p.randomStart(0)
	if p.options.Init == Random {
		return nil
	}
	c := p.layout.Factor(p.start, modeC)
	stacked := kernel.New(p.firstRows[len(p.slices)], c.Cols)
	for k, x := range p.compressed {
		stacked.RowRange(p.firstRows[k], p.firstRows[k+1]).CopyFrom(x)
	}
	for i, v := range stacked.Data {
		stacked.Data[i] = contract.OrElse(v, 0)
	}
	vectors, err := hosvd.SingularVectors(contract.Data{Shape: []int{stacked.Rows, stacked.Cols}, Cells: stacked.Data}, 1, min(p.rank, c.Cols), p.threads)
	if errors.Is(err, team.ErrHalted) {
		return nil
	}
	for i, v := range vectors.Data {
		c.Data[i] = v
		if p.options.Nonnegative {
			c.Data[i] = math.Abs(v)
		}
	}
	a := p.layout.Factor(p.start, modeA).Data
	clear(a)
	floats.AddConst(1, a)
	p.scaleToData(p.start)
	return err
}

// nthStart returns start k of several. The default first one is the best of three after a short
// run, since the SVD alone often leads to a poor minimum, above all under nonnegativity.
func (p *Problem) nthStart(k int, warmUp fit.WarmUp) []float64 {
	const iterations = 100 // after fewer, the start that leads often ends behind
	switch {
	case k > 0:
		return p.randomStart(k)
	case p.options.Init != 0 || p.options.Start != nil:
		return p.Start()
	}
	return warmUp(p.fitter().Problem, iterations, p.Start(), p.randomStart(0), p.randomStart(-1))
}

// randomStart keeps the fixed factors, and has zeros in the missing cells.
func (p *Problem) randomStart(k int) []float64 {
	x, rng := make([]float64, len(p.x)), fit.Rand(p.options.Seed, k)
	for i := range p.layout.Len() {
		x[i] = rng.Float64()
	}
	for n, factor := range p.layout.Factors(x) {
		fit.Deal(factor, p.options.Labels, n)
	}
	h := p.layout.Factor(x, modeH)
	clear(h.Data)
	for r := range p.rank {
		h.Row(r)[r] = 1
	}
	p.scaleToData(x)
	for _, n := range p.options.Fixed {
		copy(p.layout.Span(x, n, n+1), p.layout.Span(p.start, n, n+1))
	}
	return x
}

// scaleToData gives all columns one length, at which a model with H = I has the norm of the data.
func (p *Problem) scaleToData(x []float64) {
	kruskal.ExtractWeights(p.layout.Factors(x))
	floats.Scale(kruskal.Root(p.squaredNorm/float64(p.rank), 6), x[:p.layout.Len()])
}

// nudge adds a little of the start's size to every free entry.
func (p *Problem) nudge(x []float64, rng *rand.Rand) {
	const tilt = 0.05
	for _, n := range p.terms.Free {
		start := p.layout.Factor(p.start, n)
		factor, spread := p.layout.Factor(x, n).Data, tilt*kernel.Norm(start.Data)/math.Sqrt(float64(len(start.Data)))
		noise := kernel.New(start.Rows, start.Cols)
		for i := range noise.Data {
			noise.Data[i] = rng.Float64()
		}
		fit.Deal(noise, p.options.Labels, n)
		floats.AddScaled(factor, spread, noise.Data)
	}
}
