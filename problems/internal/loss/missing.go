package loss

import (
	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// missingCells gives each row of a factor its own Γ, summed over the observed cells
// of its slice, each with any weight. It implements [term.RowEquations].
type missingCells struct {
	loss *leastSquares
	// One of these gives the rows' matrices: for all rows at once, or at high ranks one by one.
	pairs   *mttkrp.Pairs
	slices  *mttkrp.SliceGrams
	width   int // the rows in a batch
	workers []missingScratch
	sum     func([]float64) error
	job     team.Job

	// The work in hand is to multiply if there is a product, to descend if there is a step, or else to solve.
	e             *term.Equations
	product       kernel.Mat
	rounds        int
	step          linalg.Step
	sums          kernel.Mat
	common, scale kernel.Mat // what all rows' matrices have, and their usual size
}

type missingScratch struct {
	batch              *linalg.Batch
	normal, row, right kernel.Mat
	solver             *linalg.Solver
}

func newMissingCells(l *leastSquares, terms *term.Set) (m *missingCells, err error) {
	d := l.data
	m = &missingCells{width: max(linalg.BatchWidth(l.rank), terms.CoupledRows())}
	if d.Reducer != nil || d.Weighted() || terms.CoupledRows() > 0 || mttkrp.PairsPay(d.Layout) {
		m.pairs, err = mttkrp.NewPairs(d.Local, d.Layout, d.Part, l.threads)
	} else {
		m.slices, err = mttkrp.NewSliceGrams(d.Local, d.Layout, l.threads)
	}
	m.serve(l)
	return m, err
}

func (m *missingCells) fork(l *leastSquares) (fork *missingCells, err error) {
	fork = &missingCells{width: m.width}
	if m.pairs != nil {
		fork.pairs, err = m.pairs.Fork(l.threads)
	} else {
		fork.slices = m.slices.Fork(l.threads)
	}
	fork.serve(l)
	return fork, err
}

// serve makes room for the work, and takes over l's equations.
func (m *missingCells) serve(l *leastSquares) {
	rank := l.rank
	m.loss, m.sum, m.common, m.scale = l, l.data.Sum, kernel.New(rank, rank), kernel.New(rank, rank)
	m.workers = make([]missingScratch, l.threads.Size())
	for i := range m.workers {
		if w := &m.workers[i]; m.pairs != nil {
			m.job, w.batch = m.eachBatch, linalg.NewBatch(rank, m.width)
		} else {
			m.job, w.solver = m.eachRow, linalg.NewSolver(rank)
			w.normal, w.row, w.right, w.solver.Halted = kernel.New(rank, rank), kernel.New(rank, 1), kernel.New(rank, 1), l.threads.Halted
		}
	}
	for n := range l.modes {
		l.modes[n].PerRow = m
	}
}

func (m *missingCells) Solve(e *term.Equations) error {
	m.product, m.step = kernel.Mat{}, nil
	return m.run(e)
}

func (m *missingCells) Descend(e *term.Equations, rounds int, step linalg.Step) error {
	m.product, m.rounds, m.step = kernel.Mat{}, rounds, step
	return m.run(e)
}

func (m *missingCells) Multiply(e *term.Equations, dst kernel.Mat) error {
	m.product = dst
	return m.run(e)
}

func (m *missingCells) Curvature(i, r, s int) float64 {
	sum := m.sums.Data[linalg.Pair(r, s)*m.sums.Stride+i]
	if m.pairs.Complement {
		sum = -sum
	}
	return m.common.Row(r)[s] + sum
}

func (m *missingCells) run(e *term.Equations) (err error) {
	l := m.loss
	m.e = e
	floats.ScaleTo(m.scale.Data, l.data.ObservedShare, e.Normal.Data)
	if m.pairs == nil {
		tasks, work := m.slices.Tasks(e.Mode)
		l.threads.Run(tasks, work, m.job)
		if m.halted() {
			return team.ErrHalted
		}
		return nil
	}
	if m.sums, err = m.pairs.Sums(e.Mode, l.x, m.sum); err != nil {
		return err
	}
	if m.pairs.Complement {
		copy(m.common.Data, e.Normal.Data)
	} else {
		clear(m.common.Data)
		addToDiagonal(m.common.Data, l.curvature)
	}
	l.threads.Run((m.sums.Cols+m.width-1)/m.width, contract.Cost(m.sums.Cols, m.sums.Rows*(l.rank+16)), m.job)
	return nil
}

func (m *missingCells) eachBatch(task, worker int) {
	batch := m.workers[worker].batch
	lo, hi, sign := task*m.width, min((task+1)*m.width, m.sums.Cols), 1.0
	if m.pairs.Complement {
		sign = -1
	}
	scale := &m.scale
	if m.loss.data.Weighted() { // weights may be of any size
		scale = nil
	}
	batch.Load(m.sums.ColRange(lo, hi), sign, &m.common)
	switch factor, right := m.e.Factor.ColRange(lo, hi), m.e.Right.ColRange(lo, hi); {
	case m.product.Rows > 0:
		batch.Multiply(m.product.ColRange(lo, hi), factor)
	case m.step != nil:
		batch.Descend(factor, right, scale, m.rounds, m.step)
	default:
		batch.Solve(factor, right, scale)
	}
}

func (m *missingCells) eachRow(task, worker int) {
	e, w := m.e, &m.workers[worker]
	for i, end := m.slices.Slices(e.Mode, task); i < end && !m.halted(); i++ {
		fromNormal := m.slices.Gram(w.normal, e.Normal, e.Mode, i, m.loss.x, worker)
		if !fromNormal {
			addToDiagonal(w.normal.Data, m.loss.curvature)
		}
		w.row.CopyFrom(e.Factor.ColRange(i, i+1))
		if m.product.Rows > 0 {
			kernel.Mul(m.product.ColRange(i, i+1), w.normal, w.row)
			continue
		}
		w.right.CopyFrom(e.Right.ColRange(i, i+1))
		if m.step != nil {
			w.solver.Descend(w.row, w.normal, w.right, &m.scale, m.rounds, m.step)
		} else {
			w.solver.Solve(w.row, w.normal, w.right, &m.scale)
		}
		e.Factor.ColRange(i, i+1).CopyFrom(w.row)
	}
}

// halted lets a short job finish, so that a run that is cancelled at once still has its f.
func (m *missingCells) halted() bool {
	const longJob = 1e9 // multiply-adds
	l := m.loss
	listed := min(float64(l.data.Local.Missing), l.data.Local.Cost())
	return l.threads.Halted() && (listed+float64(len(l.x)))*float64(l.rank*l.rank) > longJob
}

// swept follows the scaling at the end of a sweep.
func (m *missingCells) swept(scales kernel.Mat) {
	if m.pairs != nil {
		m.pairs.Swept(scales)
	}
}
