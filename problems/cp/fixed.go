package cp

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// fixedModes returns each of them once.
func (p *Problem) fixedModes() []int {
	return slices.Compact(slices.Sorted(slices.Values(p.options.Fixed)))
}

// A fixedShare is the part of each weight that lies in the fixed factors during a run.
//
// A fit with a ridge ends with each weight spread evenly over all modes. With all of it in
// the free ones, the same ridge would be far stronger, and would shrink the scores.
type fixedShare struct {
	given   []float64 // the start, before the fixed factors got their share
	weights []float64 // by component
}

// shareWeights moves their share of the start's weights into the fixed factors, if a ridge can tell or no other factor can hold them.
func (p *Problem) shareWeights() {
	o, fixed := &p.options, p.fixedModes()
	if len(fixed) == 0 || o.Start.Weights == nil || o.Ridge == 0 && !o.AutoRidge && len(p.terms.Scalable) > 0 {
		return
	}
	p.share = &fixedShare{given: p.Start(), weights: slices.Repeat([]float64{1}, p.rank)}
	factors := p.layout.Factors(p.start)
	for r, w := range o.Start.Weights {
		each := kruskal.Root(math.Abs(w), len(fixed)+len(p.terms.Scalable))
		for _, n := range fixed {
			floats.Scale(each, factors[n].Row(r))
			p.share.weights[r] *= each
		}
		for _, n := range p.terms.Scalable {
			if moved := p.share.weights[r]; moved > 0 {
				floats.Scale(1/kruskal.Root(moved, len(p.terms.Scalable)), factors[n].Row(r))
			}
		}
	}
}

// reclaimWeights gives x the fixed factors as they came, and returns the weights that they held.
func (p *Problem) reclaimWeights(x []float64) []float64 {
	if p.share == nil {
		return slices.Repeat([]float64{1}, p.rank)
	}
	for _, n := range p.options.Fixed {
		copy(p.layout.Span(x, n, n+1), p.layout.Span(p.share.given, n, n+1))
	}
	return slices.Clone(p.share.weights)
}

// unreachableCells are those above 0 at which the fixed factors make every model 0.
type unreachableCells struct {
	count float64
	first [][]int // the indices of a few
}

func (u unreachableCells) String() string {
	list := strings.ReplaceAll(strings.Trim(fmt.Sprint(u.first), "[]"), "] [", "], [")
	switch {
	case len(u.first) == 0: // other processes hold them
		return fmt.Sprintf("%.0f of the cells", u.count)
	case u.count == 1:
		return fmt.Sprintf("the cell at index [%s] (counted from 0)", list)
	}
	return fmt.Sprintf("%.0f cells, such as at index [%s] (counted from 0)", u.count, list)
}

// leaveOutUnreachable sets such cells to 0, where they add nothing to f or its gradient.
func (p *Problem) leaveOutUnreachable(d contract.Data) (contract.Data, error) {
	const named = 4
	fixed := p.fixedModes()
	var factors []kernel.Mat
	for _, n := range fixed {
		factor := kernel.New(p.rank, p.layout.Shape[n])
		if fit.Import(factor, p.options.Start.Factors[n], n) != nil {
			return d, nil // which the start reports
		}
		factors = append(factors, factor)
	}
	if !slices.ContainsFunc(factors, func(f kernel.Mat) bool { return slices.Contains(f.Data, 0) }) {
		return d, nil
	}
	whole, inFixed, u := make([]int, len(d.Shape)), make([]int, len(fixed)), &p.unreachable
	return d.Zeroed(func(index []int, v float64) bool {
		copy(whole, index)
		whole[p.data.Part.Mode] += p.data.Part.First
		for k, n := range fixed {
			inFixed[k] = whole[n]
		}
		if !(v > 0) || mttkrp.Cell(factors, inFixed) != 0 {
			return false
		}
		u.count++
		if len(u.first) < named {
			u.first = append(u.first, slices.Clone(whole))
		}
		return true
	})
}
