// Package ttm has the contractions of Tucker: a tensor times a matrix in each of
// several modes. Package contract defines its words.
package ttm

import (
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A Contractor contracts a tensor with a set of factors that its user changes in place.
type Contractor interface {
	// Project returns Yᵀ, where Y is the unfolding along mode of the tensor
	// contracted with all other factors. axes are the modes that its rows run
	// over, slowest first.
	Project(mode int) (y kernel.Mat, axes []int)
	// Changed tells that a factor has new values or, for mode −1, the tensor has.
	Changed(mode int)
}

// New returns the contractions of d, which has no missing cells, with factors.
func New(d contract.Data, l contract.Layout, factors []kernel.Mat, threads *team.Team) (Contractor, error) {
	need := 0.0
	for mode, size := range l.Shape {
		need += dims.Volume(l.Ranks) / float64(l.Ranks[mode]) * float64(size)
	}
	if d.Sparse == nil { // the tree's first products are nearly as large as the tensor if the ranks are
		last := len(l.Shape) - 1
		need += d.Cost() * (float64(l.Ranks[0])/float64(l.Shape[0]) + float64(l.Ranks[last])/float64(l.Shape[last])) / 2
	}
	if err := memory.Check(2 * need); err != nil {
		return nil, fmt.Errorf("a Tucker model of ranks %v %w", l.Ranks, err)
	}
	if d.Sparse != nil {
		if err := contract.CheckGrouping(d.Sparse, slices.Max(l.Ranks)); err != nil {
			return nil, err
		}
		return newSparse(d.Sparse, l, factors, threads), nil
	}
	t := &tree{factors: factors, threads: threads}
	t.grow(&node{hi: len(l.Shape), data: d.Cells, valid: true})
	return t, nil
}

// Core stores the tensor contracted with all factors in dst, with the last
// index running fastest. scratch is as long as dst.
func Core(dst, scratch []float64, t Contractor, factors []kernel.Mat) {
	last := len(factors) - 1
	y, axes := t.Project(last)
	rank := factors[last].Rows
	kernel.MulT(kernel.View(y.Rows, rank, scratch), y, factors[last])
	for row := range y.Rows {
		offset := 0
		for a, rest := len(axes)-1, row; a >= 0; a-- {
			stride := rank
			for _, f := range factors[axes[a]+1 : last] {
				stride *= f.Rows
			}
			size := factors[axes[a]].Rows
			offset, rest = offset+rest%size*stride, rest/size
		}
		copy(dst[offset:][:rank], scratch[row*rank:])
	}
}
