package parafac2

import (
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
)

// holes are the missing cells, as variables. At their best they equal the model and add nothing to f.
type holes struct {
	places []place
	firsts []int   // of each slice, among those
	unit   float64 // which makes them as large as the factors' entries
}

type place struct{ row, column int32 }

func (h *holes) of(k int) []place { return h.places[h.firsts[k]:h.firsts[k+1]] }

// add checks the next slice and notes its holes. It returns the slice with zeros in the rows that have no
// other cell, as those change nothing, and the number of the other rows.
func (h *holes) add(x kernel.Mat) (_ kernel.Mat, rows int, norm float64, err error) {
	k, isCopy := len(h.firsts)-1, false
	for i := range x.Rows {
		row, before := x.Row(i), len(h.places)
		size := kernel.Norm(row)
		if !kernel.Finite(size) {
			size = 0
			for j, v := range row {
				if math.IsInf(v, 0) {
					return x, 0, 0, fmt.Errorf("the value at index [%d %d %d] is %v", k, i, j, v)
				}
				if math.IsNaN(v) {
					h.places = append(h.places, place{int32(i), int32(j)})
				}
				size = math.Hypot(size, contract.OrElse(v, 0))
			}
		}
		if len(h.places)-before < x.Cols {
			rows, norm = rows+1, math.Hypot(norm, size)
			continue
		}
		if !isCopy {
			x, isCopy = cloned(x), true
		}
		h.places = h.places[:before]
		clear(x.Row(i))
	}
	h.firsts = append(h.firsts, len(h.places))
	return x, rows, norm, nil
}

func cloned(x kernel.Mat) kernel.Mat {
	clone := kernel.NewAligned(x.Rows, x.Cols)
	clone.CopyFrom(x)
	return clone
}

// fill puts their values into a copy of slice k.
func (h *holes) fill(x kernel.Mat, k int, values []float64) {
	values = values[h.firsts[k]:]
	for e, at := range h.of(k) {
		x.Row(int(at.row))[at.column] = h.unit * values[e]
	}
}

// cellsIn returns the missing cells of x.
func (p *Problem) cellsIn(x []float64) []float64 { return x[p.layout.Len():] }

// predict stores the model's values for the missing cells in dst, with the Pₖ that were last found.
func (p *Problem) predict(dst []float64) {
	if len(dst) > 0 {
		p.predicted = dst
		p.threads.Run(len(p.tasks)-1, contract.Cost(len(dst)+len(p.bases.Data), 4*p.rank), p.guess)
	}
}

func (p *Problem) predictSlices(task, worker int) {
	w, c := p.workers[worker], &p.factors[modeC]
	for k := p.tasks[task]; k < p.tasks[task+1]; k++ {
		if len(p.holes.of(k)) == 0 {
			continue
		}
		own := kernel.View(p.compressed[k].Rows, p.rank, w.long)
		basis := p.basis(k)
		w.square.TransposeFrom(w.weighted(p.factors, k))
		kernel.TMul(own, basis, w.square)
		for e, at := range p.holes.of(k) {
			sum := 0.0
			for r, v := range own.Row(int(at.row)) {
				sum += v * c.Data[r*c.Stride+int(at.column)]
			}
			p.predicted[p.holes.firsts[k]+e] = sum / p.holes.unit
		}
	}
}

// guessCells brings the missing cells of x near their best for its factors.
func (p *Problem) guessCells(x []float64) {
	const rounds = 30 // each takes off about the share that is observed
	for round := 0; round < rounds && len(p.cellsIn(x)) > 0; round++ {
		p.load(x)
		p.predict(p.cellsIn(x))
	}
}

// cover returns that of all rows as one slice, or nil if no cell is missing.
func (p *Problem) cover() *fit.Coverage {
	if len(p.holes.places) == 0 {
		return nil
	}
	d := contract.Data{Missing: len(p.holes.places)}
	for _, x := range p.slices {
		for i := range x.Rows {
			if slices.ContainsFunc(x.Row(i), func(v float64) bool { return v != 0 }) {
				d.Cells = append(d.Cells, x.Row(i)...)
			}
		}
	}
	d.Shape = []int{1, len(d.Cells) / p.slices[0].Cols, p.slices[0].Cols}
	return fit.NewCoverage(d, p.layout.WithShape(d.Shape), 0, 0)
}
