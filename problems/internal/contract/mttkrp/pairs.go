package mttkrp

import (
	"fmt"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// Pairs gives all slices of a tensor with missing cells their own CP normal equations
// at once. Entry (r, s) of slice i's matrix is the sum, over its observed cells, of the
// other modes' products of components r and s. That is the MTTKRP of the mask with
// factors that have a row for each pair, so the same contractions serve.
type Pairs struct {
	// Complement is set if the sums are over the missing cells instead, which are few.
	Complement bool

	factors, pairs contract.Layout
	mask           Contractor
	held, products []float64 // the factors, and their pairs
	sums           []kernel.Mat
	known          []bool
	scales         kernel.Mat
}

// PairsPay reports whether Pairs suit a layout better than SliceGrams: they are far faster
// at the usual ranks, but their tables outgrow the cache, and then the memory.
func PairsPay(l contract.Layout) bool {
	const highestRank, mostValues = 32, 1 << 26
	return l.Ranks[0] <= highestRank && float64(l.Len())*float64(l.Ranks[0]+1)/2 <= mostValues
}

// NewPairs returns the Pairs of d.
func NewPairs(d contract.Data, l contract.Layout, part Part, threads *team.Team) (*Pairs, error) {
	const copies = 4 // the products and the sums, and a sparse contractor's two
	count := linalg.Pairs(l.Ranks[0])
	if err := memory.Check(copies * float64(count) * float64(l.Len()/l.Ranks[0])); err != nil {
		return nil, fmt.Errorf("rank %d with missing cells %w", l.Ranks[0], err)
	}
	p := &Pairs{factors: l, pairs: l.WithRank(count)}
	var err error
	if p.mask, p.Complement, err = NewMask(d, p.pairs, part, false, threads); err != nil {
		return nil, err
	}
	p.allocate()
	return p, nil
}

func (p *Pairs) allocate() {
	order := len(p.pairs.Shape)
	p.held, p.products = make([]float64, p.factors.Len()), kernel.New(1, p.pairs.Len()).Data
	p.sums, p.known, p.scales = p.pairs.Factors(kernel.New(1, p.pairs.Len()).Data), make([]bool, order), kernel.New(order, p.pairs.Ranks[0])
}

// Fork returns other Pairs that share the mask.
func (p *Pairs) Fork(threads *team.Team) (fork *Pairs, err error) {
	fork = &Pairs{Complement: p.Complement, factors: p.factors, pairs: p.pairs}
	fork.allocate()
	fork.mask, err = p.mask.Fork(threads)
	return fork, err
}

// Sums returns a column for each slice of a mode, in the order of [linalg.Pair]. If they
// are new, it first passes them to add, which may bring in other processes' shares.
func (p *Pairs) Sums(mode int, x []float64, add func([]float64) error) (kernel.Mat, error) {
	for m := range p.sums {
		if factor, held := p.factors.Factor(x, m), p.factors.Factor(p.held, m); m != mode && !kernel.Same(factor.Data, held.Data) {
			copy(held.Data, factor.Data)
			p.multiply(m, factor)
		}
	}
	if !p.known[mode] {
		p.mask.MTTKRP(p.sums[mode], mode, p.products)
		if err := add(p.sums[mode].Data); err != nil {
			return p.sums[mode], err
		}
		p.known[mode] = true
	}
	return p.sums[mode], nil
}

func (p *Pairs) multiply(mode int, factor kernel.Mat) {
	products := p.pairs.Factor(p.products, mode)
	for r := range factor.Rows {
		for s := range r + 1 {
			floats.MulTo(products.Row(linalg.Pair(r, s)), factor.Row(r), factor.Row(s))
		}
	}
	for m := range p.known {
		p.known[m] = p.known[m] && m == mode
	}
}

// Forget tells that the weights have changed.
func (p *Pairs) Forget() {
	clear(p.known)
	p.mask.Forget()
}

// Swept is as in a Contractor. Scaling what is held keeps the last mode's sums.
func (p *Pairs) Swept(scales kernel.Mat) {
	for mode := range p.sums {
		held, products, sums, ofPairs := p.factors.Factor(p.held, mode), p.pairs.Factor(p.products, mode), &p.sums[mode], p.scales.Row(mode)
		for r, u := range scales.Row(mode) {
			floats.Scale(u, held.Row(r))
			for s, v := range scales.Row(mode)[:r+1] {
				k := linalg.Pair(r, s)
				ofPairs[k] = u * v
				if floats.Scale(u*v, products.Row(k)); p.known[mode] { // the other modes' scales multiply to the inverse
					floats.Scale(1/(u*v), sums.Row(k))
				}
			}
		}
	}
	p.mask.Swept(p.products, p.scales)
}
