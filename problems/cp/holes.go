package cp

import (
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
)

// holes does the work with Γₙ when cells are missing. Then each row of a factor
// has its own Γ, summed over the observed cells of its slice.
type holes struct {
	p       *Problem
	slices  *mttkrp.Holes
	workers []holesScratch

	// The job in hand.
	mode    int
	product kernel.Mat // no rows when solving
	job     team.Job
}

type holesScratch struct {
	normal, row, other kernel.Mat
	solver             *linalg.Solver
}

func newHoles(p *Problem, slices *mttkrp.Holes) *holes {
	h := &holes{p: p, slices: slices}
	for range p.threads.Size() {
		h.workers = append(h.workers, holesScratch{kernel.New(p.rank, p.rank), kernel.New(p.rank, 1), kernel.New(p.rank, 1), p.newSolver()})
	}
	h.job = h.eachRow
	return h
}

// solve replaces factor n by its least-squares solution.
func (h *holes) solve(n int) { h.multiply(kernel.Mat{}, n) }

// multiply sets dst to Aₙ·Γₙ.
func (h *holes) multiply(dst kernel.Mat, n int) {
	h.mode, h.product = n, dst
	tasks, work := h.slices.Tasks(n)
	h.p.threads.Run(tasks, work, h.job)
}

// halted lets a short job finish, so that a run that is cancelled at once still has its f.
func (h *holes) halted() bool {
	const longJob = 1e9 // multiply-adds
	return h.p.threads.Halted() && float64(h.p.data.Missing+len(h.p.x))*float64(h.p.rank*h.p.rank) > longJob
}

func (h *holes) eachRow(task, worker int) {
	p, m, w := h.p, &h.p.modes[h.mode], &h.workers[worker]
	for i, end := h.slices.Slices(h.mode, task); i < end && !h.halted(); i++ {
		if !h.slices.Gram(w.normal, p.normal, h.mode, i, p.x, worker) {
			addToDiagonal(w.normal, p.ridge)
		}
		w.row.CopyFrom(m.factor.ColRange(i, i+1))
		if h.product.Rows > 0 {
			kernel.Mul(h.product.ColRange(i, i+1), w.normal, w.row)
			continue
		}
		w.other.CopyFrom(m.mttkrp.ColRange(i, i+1))
		p.solve(w.solver, h.mode, w.row, w.normal, w.other)
		m.factor.ColRange(i, i+1).CopyFrom(w.row)
	}
}
