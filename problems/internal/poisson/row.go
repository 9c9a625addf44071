package poisson

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
)

// A row is one row of a factor, with what the counts of its slice say of it.
type row struct {
	a, s   []float64
	least  []float64 // what stands in for 0 in a
	counts []float64
	zeros  int        // the counts met at which m is 0
	z      kernel.Mat // a column for each count
	step   []float64  // Newton's, and then the slope and the curvature of f along it

	reader          *sliceReader
	scaled          kernel.Mat
	m, ratios, sums []float64
}

func newRow(rank int, c *counts) *row {
	longest := c.longest
	return &row{
		reader: c.newReader(),
		a:      make([]float64, rank), s: make([]float64, rank), step: make([]float64, rank+2), sums: make([]float64, rank*(rank+2)),
		z: kernel.NewAligned(rank, longest+8), scaled: kernel.NewAligned(rank, longest+8), m: make([]float64, longest), ratios: make([]float64, longest),
	}
}

// take turns to row i of a mode.
func (w *row) take(p *Problem, n, i int) {
	w.least = p.least.Row(n)
	for r := range w.a {
		w.a[r], w.s[r] = max(p.factors[n].Row(r)[i], w.least[r]), p.sums.Row(r)[i]
	}
}

// store puts the row back, with true zeros.
func (w *row) store(p *Problem, i int) {
	for r, v := range w.a {
		if v <= w.least[r] {
			v = 0
		}
		p.factors[p.mode].Row(r)[i] = v
	}
}

// gather is take, with the slice's counts and their z.
func (w *row) gather(p *Problem, n, i int) {
	w.take(p, n, i)
	counts, others := w.reader.slice(n, i)
	rank, ways := len(w.a), len(p.Shape)-1
	w.counts = counts
	w.z.Cols, w.z.Stride = len(counts), kernel.Padded(len(counts))|8 // rows a power of two apart would collide in the cache
	z, stride, table := w.z.Data, w.z.Stride, p.table.Data
	for e := range counts {
		at := others[e*ways:][:ways]
		product := table[int(at[0])*rank:][:rank]
		for _, other := range at[1:max(ways-1, 1)] {
			product = floats.MulTo(w.sums[:rank], product, table[int(other)*rank:][:rank])
		}
		if ways == 1 {
			w.z.ColRange(e, e+1).CopyFrom(kernel.View(rank, 1, product))
			continue
		}
		last, k := table[int(at[ways-1])*rank:][:len(product)], e
		for r, v := range product {
			z[k] = v * last[r]
			k += stride
		}
	}
}

// model returns m at each count.
func (w *row) model() []float64 {
	m := w.m[:len(w.counts)]
	w.z.Combine(m, w.a)
	return m
}

// sumRatios finds Σ (x/m)·z.
func (w *row) sumRatios(sums []float64) {
	ratios := w.ratios[:len(w.counts)]
	for e, m := range w.model() {
		ratios[e] = 0
		if m > 0 {
			ratios[e] = w.counts[e] / m
		} else {
			w.zeros++
		}
	}
	w.z.Dots(sums, ratios)
}

// stepEM is a ← a·Σ (x/m)·z / s. With no observed cell, an entry stays.
func (w *row) stepEM(ratios []float64) {
	for r, s := range w.s {
		if s > 0 {
			w.a[r] = max(w.a[r]*ratios[r]/s, w.least[r])
		}
	}
}

// sumCurvature finds the sums of sumRatios, and then ∇²f.
func (w *row) sumCurvature(sums []float64) {
	rank := len(w.a)
	w.sumRatios(sums[:rank])
	weights := w.m[:len(w.counts)]
	for e, ratio := range w.ratios[:len(weights)] {
		if ratio > 0 {
			weights[e] = ratio / weights[e]
		}
	}
	w.scaled.Cols, w.scaled.Stride = w.z.Cols, w.z.Stride
	for r := range rank {
		floats.MulTo(w.scaled.Row(r), w.z.Row(r), weights)
	}
	kernel.MulT(kernel.View(rank, rank, sums[rank:]), w.scaled, w.z)
}

// findStep minimises the quadratic model of f over a + d ≥ 0, one entry at a time. The
// rounds are fixed in number, so that d varies continuously with the input. With one
// system to solve, it updates the slopes, where linalg forms them anew for many side by side.
func (w *row) findStep(sums []float64) {
	const rounds = 6
	rank := len(w.a)
	d, slopes, hessian := w.step[:rank], w.sums[rank*(rank+1):], kernel.View(rank, rank, sums[rank:])
	gradient := floats.SubTo(sums[:rank], w.s, sums[:rank])
	clear(d)
	copy(slopes, gradient)
	for range rounds {
		for r, a := range w.a {
			column := hessian.Row(r)
			if !(column[r] > 0 && w.s[r] > 0) {
				continue
			}
			to := d[r] - slopes[r]/column[r]
			if to < -a {
				to = -a
			}
			if change := to - d[r]; change != 0 {
				d[r] = to
				for k, h := range column[:len(slopes)] {
					slopes[k] += change * h
				}
			}
		}
	}
	slope := floats.Dot(gradient, d)
	w.step[rank], w.step[rank+1] = slope, floats.Dot(slopes, d)-slope
}

// sumFalls finds Σ δ⁸ over the counts where the step lowers m by a share δ. Its root
// bounds the largest δ, and unlike a maximum it can be summed over processes.
func (w *row) sumFalls(sums []float64) {
	changes := w.ratios[:len(w.counts)]
	w.z.Combine(changes, w.step[:len(w.a)])
	sum := 0.0
	for e, m := range w.model() {
		if changes[e] < 0 {
			share := changes[e] / m
			share *= share
			share *= share
			sum += share * share
		}
	}
	sums[0] = sum
}

// takeStep needs no logarithm to be safe. With slope −σ, curvature q and a largest fall δ,
// f changes by at most −σ·t + q·t²/(2·(1 − δ·t)), which is negative up to t = σ/(q/2 + σ·δ).
func (w *row) takeStep(falls []float64) {
	const margin = 2.0 / 3 // in place of the half
	rank := len(w.a)
	descent, curvature, fall := -w.step[rank], max(w.step[rank+1], 0), min(math.Sqrt(math.Sqrt(math.Sqrt(falls[0]))), 1)
	if length := min(descent/(margin*curvature+descent*fall), 1); descent > 0 && length > 0 && kernel.Finite(descent) {
		floats.AddScaled(w.a, length, w.step[:rank])
	}
}
