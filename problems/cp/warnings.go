package cp

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
	"github.com/nlprec/nlprec/problems/warning"
)

func (p *Problem) warnings(m Model, r fit.Result) (w fit.Warnings) {
	_, factors, err := m.unpack()
	if err != nil {
		return w
	}
	parameters := p.rank
	for _, n := range p.terms.Free {
		parameters += p.rank * (p.layout.Shape[n] - 1)
	}
	if len(p.layout.Shape) == 2 && len(p.terms.Free) == 2 { // a matrix's components can be mixed at will
		parameters -= p.rank * (p.rank - 1)
	}
	w.CheckData(p.coverage, p.options.Fixed, parameters)

	if u := p.unreachable; u.count > 0 {
		w.Add(warning.CellsLeftOut, "the fixed factors are 0 where the data has a count, so the fit leaves out %v; to use such cells, fit a model to data that has counts there", u)
	}
	if p.mixesFreely() {
		w.Add(warning.NotUnique, "the data is a matrix, whose unconstrained factors are not unique: mixtures of the components fit as well, "+
			"however many starts agree; interpret only the space that they span, or constrain them, as with Nonnegative (--nonneg)")
	}

	// Noise around zero makes many cells negative, but little of the norm.
	const much = 0.1
	if n := p.negative; n.squaredNorm > much*p.data.SquaredNorm {
		w.Add(warning.NegativeData, "%.0f%% of the cells are negative, with %.0f%% of the squared norm, and a nonnegative model cannot fit them; leave a mode free to be negative",
			100*n.count/n.of, 100*n.squaredNorm/p.data.SquaredNorm)
	}

	weights := kruskal.ExtractWeights(factors)
	if k := slices.IndexFunc(weights, p.unused); k >= 0 && r.RelError > fit.Exact {
		remedy := "try another start"
		if p.terms.Ridge > 0 {
			remedy = "the ridge has removed it, so lower the ridge or else the rank"
		} else if !p.terms.OnlyRidge() {
			remedy = "a penalty may have removed it, so lower its strength or else the rank"
		}
		w.Add(warning.UnusedComponent, "component %d is zero, so the model has a lower rank than was asked for; %s", k, remedy)
	}

	// Where no best fit exists, the model runs away in the missing cells or its components cancel.
	remedy := fit.RidgeRemedy(p.terms.Ridge, p.options.AutoRidge)
	if !p.takesRidge() {
		remedy = "lower the rank"
	}
	squared, worst := kruskal.MostOpposed(weights, factors)
	w.CheckRunaway(p.coverage, p.data.SquaredNorm, squared, r.RelError, r.Status.Converged(), remedy)
	if !r.Status.Converged() {
		p.checkMixture(&w, m)
	}
	if len(factors) > 2 && worst.Cancels() && !fit.NoBestFit(w.Kinds) { // a matrix has a best fit
		w.Add(warning.Cancelling, "%v. There may be no best fit at rank %d; %s", worst, p.rank, remedy)
	}
	return w
}

// checkMixture warns if a model evades a simplex: tiny shares of a vast component are almost free of it.
func (p *Problem) checkMixture(w *fit.Warnings, m Model) {
	const vast = 100 // times the norm of all the data
	ratio := slices.Max(m.Weights) / math.Sqrt(p.data.SquaredNorm)
	for _, c := range p.options.Constraints {
		if c.Rule == Simplex && ratio > vast {
			w.Add(warning.NotAMixture, "a pure component would be %.3g times as large as all the data, so the slices of mode %d may be no mixtures "+
				"whose shares sum to 1; if more starts do not help, take nonneg in place of the simplex", ratio, c.Mode)
			return
		}
	}
}

// mixesFreely reports whether the components of a model can be mixed without changing it. Modes of size 1 do not prevent that.
func (p *Problem) mixesFreely() bool {
	long := 0
	for n, size := range p.layout.Shape {
		if size == 1 {
			continue
		}
		if !slices.Contains(p.terms.Free, n) || p.terms.Constraints[n] != (term.Unconstrained{}) {
			return false
		}
		long++
	}
	return long <= 2 && p.rank > 1
}

// negativeCells counts them, out of the observed cells or a sparse tensor's entries.
type negativeCells struct{ count, of, squaredNorm float64 }
