package ttm

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A modeProduct contracts the middle axis of src, before × size × after, with a
// factor. The new axis takes the old one's place if inPlace. Otherwise after is
// 1, and the new axis goes to the front.
type modeProduct struct {
	dst, src      []float64
	factor        kernel.Mat
	before, after int
	inPlace       bool
	job           team.Job
}

func newModeProduct(src []float64, factor kernel.Mat, after int) *modeProduct {
	p := &modeProduct{src: src, factor: factor, before: len(src) / factor.Cols / after, after: after}
	p.dst, p.job = memory.Floats(p.before*factor.Rows*after), p.do
	return p
}

func (p *modeProduct) tasks() int {
	return min(32, max(1, contract.Cost(len(p.src), p.factor.Rows)/400_000*2))
}

func (p *modeProduct) run(threads *team.Team) {
	// The next step reads what all threads wrote, so small ones gain nothing.
	threads.Run(p.tasks(), contract.Cost(len(p.src), p.factor.Rows)/4, p.job)
}

func (p *modeProduct) do(task, _ int) {
	u := p.factor
	lo, hi := contract.Chunk(task, p.tasks(), p.before*p.after)
	if !p.inPlace {
		kernel.MulT(kernel.View(u.Rows, p.before, p.dst).ColRange(lo, hi), u, kernel.View(p.before, u.Cols, p.src).RowRange(lo, hi))
		return
	}
	for lo < hi {
		b, from := lo/p.after, lo%p.after
		to := min(p.after, from+hi-lo)
		dst, src := kernel.View(u.Rows, p.after, p.dst[b*u.Rows*p.after:]), kernel.View(u.Cols, p.after, p.src[b*u.Cols*p.after:])
		kernel.Mul(dst.ColRange(from, to), u, src.ColRange(from, to))
		lo += to - from
	}
}

// Product returns cells, seen as before × size × after, with the middle axis
// contracted with a factor.
func Product(cells []float64, factor kernel.Mat, after int, threads *team.Team) []float64 {
	p := newModeProduct(cells, factor, after)
	p.inPlace = true
	p.run(threads)
	return p.dst
}
