package poisson

import (
	"errors"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// A stage is one step of the work on a row. It first sums over the row's counts, which
// may lie in several processes, and then uses the sums.
type stage struct {
	size func(rank int) int // of the sums
	sum  func(w *row, sums []float64)
	use  func(w *row, sums []float64)
}

// sweepStages are an EM step, which mends a row's scale from anywhere but is slow near
// the end; then a Newton step, which lets zeros come back; and its length.
var sweepStages = []stage{
	{func(rank int) int { return rank }, (*row).sumRatios, (*row).stepEM},
	{func(rank int) int { return rank * (rank + 1) }, (*row).sumCurvature, (*row).findStep},
	{func(int) int { return 1 }, (*row).sumFalls, (*row).takeStep},
}

// An accelerator may lead to a model that is 0 at a count. In a sweep from there, tiny
// stands in for 0, as a share of its column's largest entry.
const tiny = 1e-30

// Sweep stores in dst the result of improving each factor in turn, row by row.
func (p *Problem) Sweep(dst, x []float64) error {
	err := p.sweep(dst, x, 0)
	if errors.Is(err, errZeroAtCount) {
		return p.sweep(dst, x, tiny)
	}
	return err
}

var errZeroAtCount = errors.New("the model is 0 at a count")

// checkZeros tells whether any process has met such a count.
func (p *Problem) checkZeros() error {
	p.logs[0] = 0
	for _, w := range p.rows {
		p.logs[0] += float64(w.zeros)
	}
	if err := p.sum(p.logs[:1]); err != nil || p.logs[0] == 0 {
		return err
	}
	return errZeroAtCount
}

func (p *Problem) sweep(dst, x []float64, share float64) error {
	p.load(x, share)
	for _, w := range p.rows {
		w.zeros = 0
	}
	for k, n := range p.Free {
		if err := p.formSums(n); err != nil {
			return err
		}
		p.holdUnseen(n)
		if err := p.improve(n); err != nil {
			return err
		}
		if p.threads.Halted() {
			return team.ErrHalted
		}
		if k == 0 && share == 0 { // one mode meets all counts
			if err := p.checkZeros(); err != nil {
				return err
			}
		}
		p.loadMode(n, share)
	}
	for n, factor := range p.factors {
		for r, least := range p.least.Row(n) {
			clearUpTo(factor.Row(r), least)
		}
	}
	kruskal.Balance(p.free)
	copy(dst, p.x)
	return nil
}

func clearUpTo(x []float64, least float64) {
	for i, v := range x {
		if v <= least {
			x[i] = 0
		}
	}
}

// improve takes each row through all stages at once, unless processes must meet between them.
func (p *Problem) improve(n int) error {
	if p.Reducer == nil {
		p.run(n, func(p *Problem, w *row, i, _ int) {
			for _, s := range sweepStages {
				if p.threads.Halted() {
					return
				}
				sums := w.sums[:s.size(p.rank)]
				s.sum(w, sums)
				s.use(w, sums)
			}
			w.store(p, i)
		})
		return nil
	}
	for _, p.stage = range sweepStages {
		p.shares = kernel.View(p.Shape[n], p.stage.size(p.rank), p.shares.Data[:cap(p.shares.Data)])
		p.run(n, func(p *Problem, w *row, i, _ int) {
			copy(w.step, p.steps.Row(i))
			p.stage.sum(w, p.shares.Row(i))
		})
		if err := p.sum(p.shares.Data); err != nil {
			return err
		}
		for i, w := 0, p.rows[0]; i < p.Shape[n]; i++ {
			w.take(p, n, i)
			copy(w.step, p.steps.Row(i))
			p.stage.use(w, p.shares.Row(i))
			copy(p.steps.Row(i), w.step)
			w.store(p, i)
		}
	}
	return nil
}

// Evaluate returns f, which is +Inf where the model is 0 at a count. Unless grad is nil,
// it stores the gradient there, without what would lead a factor below zero.
func (p *Problem) Evaluate(x, grad []float64) (f float64, err error) {
	p.load(x, 0)
	clear(grad)
	clear(p.logs)
	for k, n := range p.Free {
		if k > 0 && grad == nil {
			break
		}
		if err := p.formSums(n); err != nil {
			return 0, err
		}
		p.gradient = kernel.Mat{}
		if grad != nil {
			p.gradient = p.Factor(grad, n)
		}
		p.run(n, (*Problem).measure)
		if k == 0 {
			f = floats.Dot(p.sums.Data, p.factors[n].Data) // Σ m
		}
		if grad != nil {
			if err := p.sum(p.gradient.Data); err != nil {
				return 0, err
			}
			floats.SubTo(p.gradient.Data, p.sums.Data, p.gradient.Data)
			p.projectGradient(n)
		}
	}
	logs, sizes := floats.Sum(p.logs[:contract.MostTasks]), floats.Sum(p.logs[contract.MostTasks:])
	p.logs[0], p.logs[1] = logs, sizes
	err = p.sum(p.logs[:2])
	const rounding = 1e-14 // of sums of many logarithms
	p.Noise = rounding * (f + p.logs[1])
	return f - p.logs[0], err
}

// projectGradient counts as zero an entry that is lost in its column's sum, as an extrapolation leaves them.
func (p *Problem) projectGradient(n int) {
	for r, sum := range p.columns.Row(n) {
		slopes := p.gradient.Row(r)
		for i, v := range p.factors[n].Row(r) {
			if v <= lost*sum {
				slopes[i] = min(slopes[i], 0)
			}
		}
	}
}

// lost is the share of a sum that rounding hides.
const lost = 1e-15

// measure finds a slice's Σ (x/m)·z and, in the first mode, its Σ x·ln m.
func (p *Problem) measure(w *row, i, task int) {
	if p.mode == p.Free[0] {
		sum, size := 0.0, 0.0
		for e, m := range w.model() {
			term := w.counts[e] * math.Log(m)
			sum, size = sum+term, size+math.Abs(term)
		}
		p.logs[task] += sum
		p.logs[contract.MostTasks+task] += size
	}
	if p.gradient.Rows > 0 {
		w.sumRatios(w.sums[:p.rank])
		for r, v := range w.sums[:p.rank] {
			p.gradient.Row(r)[i] = v
		}
	}
}

// load moves to x. Entries become at least a share of their column's largest.
func (p *Problem) load(x []float64, share float64) {
	copy(p.x, x)
	for n := range p.factors {
		p.loadMode(n, share)
	}
}

func (p *Problem) loadMode(n int, share float64) {
	factor, rows := p.factors[n], p.table.RowRange(p.stack[n], p.stack[n+1])
	for r := range p.rank {
		sum, least := 0.0, share*floats.Max(factor.Row(r))
		for i, v := range factor.Row(r) {
			if v < least {
				v, factor.Row(r)[i] = least, least
			}
			rows.Data[i*p.rank+r], sum = v, sum+v
		}
		p.columns.Row(n)[r], p.least.Row(n)[r] = sum, least
	}
}

// formSums finds s for each slice of a mode.
func (p *Problem) formSums(n int) error {
	p.sums = kernel.View(p.rank, p.Shape[n], p.sums.Data[:cap(p.sums.Data)])
	if p.mask == nil {
		clear(p.sums.Data)
	} else if p.mask.MTTKRP(p.sums, n, p.x); !p.complement {
		return p.sum(p.sums.Data)
	}
	for r := range p.rank {
		whole := p.whole(n, r)
		for i, missing := range p.sums.Row(r) {
			p.sums.Row(r)[i] = max(whole-missing, 0)
		}
	}
	return nil
}

// whole returns a component's s for a slice with no missing cell.
func (p *Problem) whole(n, r int) float64 {
	product := 1.0
	for m := range p.Shape {
		if m != n {
			product *= p.columns.Row(m)[r]
		}
	}
	return product
}

// holdUnseen marks with s = 0 the entries of which the observed cells see next to nothing.
// They stay as they are, since fitting them would blow the model up in the missing cells.
func (p *Problem) holdUnseen(n int) {
	for r := 0; r < p.rank && p.mask != nil; r++ {
		clearUpTo(p.sums.Row(r), lost*p.whole(n, r))
	}
}

// run gathers each slice of a mode, and does some work on it.
func (p *Problem) run(n int, work func(p *Problem, w *row, slice, task int)) {
	p.mode, p.work = n, work
	m := &p.counts.modes[n]
	p.threads.Run(len(m.Tasks)-1, contract.Cost(m.Ways*m.Starts[p.Shape[n]], 30*p.rank), p.job)
}

func (p *Problem) eachSlice(task, worker int) {
	w, tasks := p.rows[worker], p.counts.modes[p.mode].Tasks
	for i := tasks[task]; i < tasks[task+1]; i++ {
		w.gather(p, p.mode, i)
		p.work(p, w, i, task)
	}
}
