package main

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/blas"
	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/nlprec/nlprec/optim"
)

const (
	stripRows   = 8
	largestSide = 1 << 13
	strength    = 6
)

// A part is one process's rows of the grid, which are whole strips. The strips do not depend on
// the number of processes, so neither does the map.
type part struct {
	world      optim.Reducer
	side       int
	first, end int // rows

	// borders has the rows on both sides of each cut between two processes, and on the edges of the grid.
	cuts    []int
	borders []float64

	band, step []float64 // of one strip, whose points are numbered column by column
}

func newPart(side, rank, size int, world optim.Reducer) *part {
	p := &part{world: world, side: side, band: make([]float64, side*stripRows*(stripRows+1)), step: make([]float64, side*stripRows)}
	cut := func(k int) int { return side / stripRows * k / size * stripRows }
	for k := range size + 1 {
		p.cuts = append(p.cuts, cut(k))
	}
	p.first, p.end, p.cuts = cut(rank), cut(rank+1), slices.Compact(p.cuts)
	p.borders = make([]float64, 2*len(p.cuts)*side)
	return p
}

func (p *part) points() int { return (p.end - p.first) * p.side }

// Apply is nonlinear block Jacobi: each strip solves for its own points by a Newton step,
// and holds its neighbours' as they were.
func (p *part) Apply(dst, u []float64) error {
	if err := p.exchange(u); err != nil {
		return err
	}
	for top := p.first; top < p.end; top += stripRows {
		if !p.solveStrip(u, top) {
			return optim.ErrDomain
		}
		for k, change := range p.step {
			at := (top-p.first+k%stripRows)*p.side + k/stripRows
			dst[at] = u[at] - change
		}
	}
	return nil
}

// exchange fills borders. An all-reduce keeps the example short; a large code would send
// each row to the one neighbour that needs it.
func (p *part) exchange(u []float64) error {
	clear(p.borders)
	if p.first < p.end {
		_, below := p.border(p.first)
		above, _ := p.border(p.end)
		copy(below, u)
		copy(above, u[len(u)-p.side:])
	}
	return p.world.AllReduce(p.borders)
}

func (p *part) border(cut int) (above, below []float64) {
	rows := p.borders[2*slices.Index(p.cuts, cut)*p.side:]
	return rows[:p.side], rows[p.side : 2*p.side]
}

// row returns one of this process's rows of u, or one next to those.
func (p *part) row(u []float64, i int) []float64 {
	switch {
	case i < p.first:
		above, _ := p.border(p.first)
		return above
	case i >= p.end:
		_, below := p.border(p.end)
		return below
	}
	return u[(i-p.first)*p.side:][:p.side]
}

// solveStrip stores the Newton step of a strip, and reports whether its Jacobian is positive definite.
func (p *part) solveStrip(u []float64, top int) bool {
	const width = stripRows + 1
	area := 1 / float64((p.side+1)*(p.side+1))
	clear(p.band)
	for i := range stripRows {
		above, row, below := p.row(u, top+i-1), p.row(u, top+i), p.row(u, top+i+1)
		for j, v := range row {
			k, source := j*stripRows+i, strength*area*math.Exp(v)
			p.step[k], p.band[k*width] = 4*v-above[j]-below[j]-source, 4-source
			if i+1 < stripRows {
				p.band[k*width+1] = -1
			}
			if j > 0 {
				p.step[k] -= row[j-1]
			}
			if j+1 < p.side {
				p.step[k] -= row[j+1]
				p.band[k*width+stripRows] = -1
			}
		}
	}
	var impl lapack.Implementation
	if !impl.Dpbtrf(blas.Upper, len(p.step), stripRows, p.band, width) {
		return false
	}
	impl.Dpbtrs(blas.Upper, len(p.step), stripRows, 1, p.band, width, p.step, 1)
	return true
}

// mean is that of u over the whole grid.
func (p *part) mean(u []float64) (float64, error) {
	sum := []float64{floats.Sum(u)}
	err := p.world.AllReduce(sum)
	return sum[0] / float64(p.side*p.side), err
}
