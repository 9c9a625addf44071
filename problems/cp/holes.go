package cp

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
)

// holes does the work with Γₙ when cells are missing. Then each row of a factor
// has its own Γ, summed over the observed cells of its slice.
type holes struct {
	p *Problem
	// One of these gives the rows' matrices: for all rows at once, or at high ranks one by one.
	pairs   *mttkrp.Pairs
	slices  *mttkrp.Holes
	workers []holesScratch
	sum     func([]float64) error

	// The job in hand.
	mode          int
	product       kernel.Mat // no rows when solving
	sums          kernel.Mat
	common, scale kernel.Mat // what all rows' matrices have, and their usual size
	job           team.Job
}

type holesScratch struct {
	batch              *linalg.Batch
	normal, row, other kernel.Mat
	solver             *linalg.Solver
}

func newHoles(p *Problem) (h *holes, err error) {
	h = &holes{}
	if p.options.Reducer != nil || mttkrp.PairsPay(p.layout) {
		h.pairs, err = mttkrp.NewPairs(p.data, p.layout, p.part(), p.threads)
	} else {
		h.slices = mttkrp.NewHoles(p.data, p.layout, p.threads)
	}
	h.allocate(p)
	return h, err
}

func (h *holes) fork(p *Problem) (fork *holes, err error) {
	if fork = (&holes{}); h.pairs != nil {
		fork.pairs, err = h.pairs.Fork(p.threads)
	} else {
		fork.slices = h.slices.Fork(p.threads)
	}
	fork.allocate(p)
	return fork, err
}

func (h *holes) allocate(p *Problem) {
	h.p, h.sum, h.common, h.scale = p, p.sum, kernel.New(p.rank, p.rank), kernel.New(p.rank, p.rank)
	for range p.threads.Size() {
		if h.pairs != nil {
			h.workers, h.job = append(h.workers, holesScratch{batch: linalg.NewBatch(p.rank)}), h.eachBatch
		} else {
			h.workers, h.job = append(h.workers, holesScratch{nil, kernel.New(p.rank, p.rank), kernel.New(p.rank, 1), kernel.New(p.rank, 1), p.newSolver()}), h.eachRow
		}
	}
}

// solve replaces factor n by its least-squares solution.
func (h *holes) solve(n int) error { return h.multiply(kernel.Mat{}, n) }

// multiply sets dst to Aₙ·Γₙ.
func (h *holes) multiply(dst kernel.Mat, n int) (err error) {
	p := h.p
	h.mode, h.product = n, dst
	floats.ScaleTo(h.scale.Data, p.observedShare, p.normal.Data)
	if h.pairs == nil {
		tasks, work := h.slices.Tasks(n)
		if p.threads.Run(tasks, work, h.job); h.halted() {
			return team.ErrHalted
		}
		return nil
	}
	if h.sums, err = h.pairs.Sums(n, p.x, h.sum); err != nil {
		return err
	}
	if h.pairs.Complement {
		copy(h.common.Data, p.normal.Data)
	} else {
		clear(h.common.Data)
		addToDiagonal(h.common, p.ridge)
	}
	width := linalg.BatchWidth(p.rank)
	p.threads.Run((h.sums.Cols+width-1)/width, contract.Cost(h.sums.Cols, h.sums.Rows*(p.rank+16)), h.job)
	return nil
}

func (h *holes) eachBatch(task, worker int) {
	p, m, batch, width := h.p, &h.p.modes[h.mode], h.workers[worker].batch, linalg.BatchWidth(h.p.rank)
	lo, hi, sign := task*width, min((task+1)*width, h.sums.Cols), 1.0
	if h.pairs.Complement {
		sign = -1
	}
	batch.Load(h.sums.ColRange(lo, hi), sign, &h.common)
	switch factor := m.factor.ColRange(lo, hi); {
	case h.product.Rows > 0:
		batch.Multiply(h.product.ColRange(lo, hi), factor)
	case p.nonnegative[h.mode]:
		batch.SolveNonnegative(factor, m.mttkrp.ColRange(lo, hi), &h.scale)
	default:
		batch.Solve(factor, m.mttkrp.ColRange(lo, hi), &h.scale)
	}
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
		p.solve(w.solver, h.mode, w.row, w.normal, w.other, &h.scale)
		m.factor.ColRange(i, i+1).CopyFrom(w.row)
	}
}

// halted lets a short job finish, so that a run that is cancelled at once still has its f.
func (h *holes) halted() bool {
	const longJob = 1e9 // multiply-adds
	listed := min(float64(h.p.data.Missing), h.p.data.Cost())
	return h.p.threads.Halted() && (listed+float64(len(h.p.x)))*float64(h.p.rank*h.p.rank) > longJob
}

// swept follows the scaling at the end of a sweep.
func (h *holes) swept() {
	if h != nil && h.pairs != nil {
		h.pairs.Swept(h.p.scales)
	}
}
