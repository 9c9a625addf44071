package tucker

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
)

// A kronecker is K, the Kronecker product of a symmetric matrix for each mode of a core. It is never formed.
type kronecker struct {
	ranks []int
	grams []kernel.Mat
	spare []float64
	// For descend, by mode: the core times the later modes' matrices, and the right side for one slice.
	products, sides [][]float64
}

func newKronecker(ranks []int) *kronecker {
	cells := dims.Product(ranks)
	k := &kronecker{ranks: ranks, spare: make([]float64, cells)}
	for n, rank := range ranks {
		k.grams = append(k.grams, kernel.New(rank, rank))
		k.products, k.sides = append(k.products, make([]float64, cells)), append(k.sides, make([]float64, dims.Product(ranks[n+1:])))
	}
	return k
}

// along multiplies a core, or whole slices of one, by the matrix of mode n.
func (k *kronecker) along(dst, core []float64, n int) {
	rank, after := k.ranks[n], len(k.sides[n])
	if after == 1 {
		kernel.Mul(kernel.View(len(core)/rank, rank, dst), kernel.View(len(core)/rank, rank, core), k.grams[n])
		return
	}
	for at := 0; at < len(core); at += rank * after {
		kernel.Mul(kernel.View(rank, after, dst[at:]), k.grams[n], kernel.View(rank, after, core[at:]))
	}
}

// multiply sets dst to K·core, without the matrix of one mode unless that is −1.
func (k *kronecker) multiply(dst, core []float64, without int) {
	copy(dst, core)
	for n := range k.ranks {
		if n != without {
			k.along(k.spare, dst, n)
			copy(dst, k.spare)
		}
	}
}

// descend lowers ½⟨G, K·G⟩ − ⟨G, y⟩ by passes of coordinate descent, over cores G ≥ 0.
func (k *kronecker) descend(core, y []float64, passes int) {
	last := len(k.ranks) - 1
	k.products[last] = core
	for n := last; n > 0; n-- {
		k.along(k.products[n-1], k.products[n], n)
	}
	for range passes {
		k.pass(0, 0, y)
	}
}

// pass goes over the block of the core at an offset, which has the modes from n on. With the other slices
// held, each of its slices is a problem of the same kind. So a pass costs no more than a product with K.
func (k *kronecker) pass(n, at int, y []float64) {
	const tiny = 1e-150 // the squared norm of a column that is all but zero
	gram, side := &k.grams[n], k.sides[n]
	block := kernel.View(gram.Rows, len(side), k.products[n][at:])
	for r := range gram.Rows {
		own, diagonal := block.Row(r), gram.Row(r)[r]
		if diagonal < tiny {
			continue
		}
		if n == len(k.ranks)-1 {
			own[0] = max(own[0]+(y[r]-floats.Dot(gram.Row(r), block.Data))/diagonal, 0)
			continue
		}
		block.Combine(side, gram.Row(r))
		for i, v := range y[r*len(side):][:len(side)] {
			side[i] = own[i] + (v-side[i])/diagonal
		}
		slice := at + r*len(side)
		k.pass(n+1, slice, side)
		k.along(own, k.products[n+1][slice:][:len(side)], n+1)
	}
}
