package tucker

import (
	"math"
	"math/rand/v2"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/warning"
)

// warnings takes the result whose model was the last to be formed.
func (p *Problem) warnings(_ Model, r fit.Result) (w fit.Warnings) {
	parameters := len(p.core)
	for n, rank := range p.layout.Ranks {
		parameters += rank * (p.layout.Shape[n] - rank)
	}
	var coverage *fit.Coverage
	if p.missing != nil {
		coverage = fit.NewCoverage(p.data, p.layout, 0, 0)
	}
	w.CheckData(coverage, nil, parameters)
	w.CheckRunaway(coverage, p.data.SquaredNorm, p.form.squaredModel(), r.RelError, r.Status.Converged(), "lower the ranks")
	if n := p.unusedMode(); n >= 0 && r.RelError > fit.Exact && r.Status.Converged() {
		w.Add(warning.UnusedComponent, "a slice of the core in mode %d is zero, so the model has a lower rank there than was asked for; try another start, and if it stays, lower that rank", n)
	}
	if limit := p.options.MaxRelError; limit > 0 && r.RelError > limit && !fit.Interrupted(r.Result) {
		w.Add(warning.ErrorAboveTarget, "the relative error is %.3g, above the %g asked for; give higher ranks", r.RelError, limit)
	}
	return w
}

// idle reports whether the model at x has a direction that it does not use.
func (p *Problem) idle(x []float64) bool { return p.load(x) && p.unusedMode() >= 0 }

// unusedMode returns a mode in which the core's slices depend on each other, or −1.
func (p *Problem) unusedMode() int {
	const negligible = 1e-15 // of the squared norm: what rounding leaves of an eigenvalue
	core, spare := slices.Clone(p.form.formCore()), p.spare
	for n, rank := range p.layout.Ranks {
		unfolded, gram := kernel.View(rank, len(core)/rank, core), kernel.New(rank, rank)
		kernel.MulT(gram, unfolded, unfolded)
		if values := linalg.NewEigen(rank).Values(gram); values != nil && slices.Min(values) <= negligible*p.data.SquaredNorm {
			return n
		}
		kernel.View(unfolded.Cols, rank, spare).TransposeFrom(unfolded) // the next mode comes to the front
		core, spare = spare, core
	}
	return -1
}

// nudge tilts every basis vector a little.
func (p *Problem) nudge(x []float64, rng *rand.Rand) {
	const tilt = 0.05
	for _, u := range p.layout.Factors(x) {
		spread := tilt * kernel.Norm(u.Data) / math.Sqrt(float64(len(u.Data)))
		for i := range u.Data {
			u.Data[i] += spread * rng.NormFloat64()
		}
	}
	if project := p.form.projection(); project != nil {
		project(x)
	}
}
