package cp

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/warning"
)

func (p *Problem) warnings(r Result) (w fit.Warnings) {
	_, factors, err := r.Model.unpack()
	if err != nil {
		return w
	}
	parameters := p.rank
	for _, n := range p.free {
		parameters += p.rank * (p.layout.Shape[n] - 1)
	}
	if len(p.modes) == 2 && len(p.free) == 2 { // a matrix's components can be mixed at will
		parameters -= p.rank * (p.rank - 1)
	}
	w.CheckData(p.coverage, p.options.Fixed, parameters)

	// Noise around zero makes many cells negative, but little of the norm.
	const much = 0.1
	if n := p.negative; n.squaredNorm > much*p.squaredNorm {
		w.Add(warning.NegativeData, "%.0f%% of the cells are negative, with %.0f%% of the squared norm, and a nonnegative model cannot fit them; leave a mode free to be negative",
			100*n.count/n.of, 100*n.squaredNorm/p.squaredNorm)
	}

	weights := extractWeights(factors)
	if k := slices.IndexFunc(weights, p.unused); k >= 0 && r.RelError > fit.Exact {
		remedy := "try another start"
		if p.ridge > 0 {
			remedy = "the ridge has removed it, so lower the ridge or else the rank"
		}
		w.Add(warning.UnusedComponent, "component %d is zero, so the model has a lower rank than was asked for; %s", k, remedy)
	}

	// Where no best fit exists, the model runs away in the missing cells or its components cancel.
	remedy := "use a ridge, which AutoRidge (--ridge auto) chooses"
	if p.options.AutoRidge {
		remedy = "no ridge that was tried gave a sound fit, so lower the rank"
	} else if p.ridge > 0 {
		remedy = "use a larger ridge, which AutoRidge (--ridge auto) chooses"
	}
	squared, worst := mostOpposed(weights, factors)
	w.CheckRunaway(p.coverage, p.squaredNorm, squared, r.RelError, r.Status.Converged(), remedy)
	if len(factors) > 2 && worst.cancels() && !fit.NoBestFit(w.Kinds) { // a matrix has a best fit
		w.Add(warning.Cancelling, "components %d and %d cancel each other and may diverge (a degenerate model): "+
			"each is at least %.1f times as large as the whole model, and their cosine is %.4f. There may be no best fit at rank %d; %s",
			worst.first, worst.second, worst.size, worst.cosine, p.rank, remedy)
	}
	return w
}

// A pair is two components, with the smaller one's norm as a share of the model's.
type pair struct {
	first, second int
	size, cosine  float64
}

func (p pair) cancels() bool { return p.size > 1 && p.cosine < -0.8 || p.size > 3 && p.cosine < -0.4 }

// mostOpposed returns the squared norm of a model with normalised factors, and the
// pair that takes most from it.
func mostOpposed(weights []float64, factors []kernel.Mat) (squared float64, worst pair) {
	cosines, lowest := innerProducts(factors, factors), 0.0
	for r, u := range weights {
		for s, v := range weights {
			term := u * v * cosines.Row(r)[s]
			if squared += term; term < lowest {
				worst, lowest = pair{min(r, s), max(r, s), min(u, v), cosines.Row(r)[s]}, term
			}
		}
	}
	worst.size /= math.Sqrt(squared)
	return squared, worst
}

// negativeCells counts them, out of the observed cells or a sparse tensor's entries.
type negativeCells struct{ count, of, squaredNorm float64 }

func countNegative(d contract.Data) (n negativeCells) {
	n.of = float64(d.Count())
	add := func(v float64) {
		if v < 0 {
			n.count, n.squaredNorm = n.count+1, n.squaredNorm+v*v
		}
	}
	for _, v := range d.Cells {
		add(v)
	}
	if d.Sparse != nil {
		for _, v := range d.Sparse.All() {
			add(v)
		}
	}
	return n
}
