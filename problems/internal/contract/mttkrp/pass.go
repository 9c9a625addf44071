package mttkrp

import (
	"math/bits"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/problems/internal/contract"
)

// A pass reads a dense tensor once, as a matrix, and contracts its rows or its
// columns with a Khatri–Rao product. Either way the tasks are the same chunks
// of the longer side.
type pass struct {
	threads     *team.Team
	t           kernel.Mat
	tall        bool
	long, short int
	chunks      int
	count       int // of passes made

	shortSide kernel.Mat   // the product along the short side, formed whole
	blocks    []kernel.Mat // for each worker, a block of that along the long side
	scratch   kernel.Mat
	partials  []kernel.Mat // for each chunk, its share of a sum along the long side

	// The job in hand.
	dst, operand                  kernel.Mat
	with                          khatriRao
	keepLong, keepShort, keepEnds team.Job
}

func newPass(t kernel.Mat, rank, order int, threads *team.Team) *pass {
	p := &pass{threads: threads, t: t, tall: t.Rows >= t.Cols, long: max(t.Rows, t.Cols), short: min(t.Rows, t.Cols)}
	// A chunk is worth a hand-over, and its partial sum is small beside it.
	chunks := min(64, p.long/128, contract.Cost(len(t.Data), rank+2)/300_000, max(4, p.long/(64*rank)))
	p.chunks = 1 << (bits.Len(uint(max(chunks, 1))) - 1)

	block := min(p.long, max(512, kernel.Padded(8192/rank)))
	p.shortSide = kernel.NewAligned(rank, p.short)
	p.scratch = contract.Scratches(threads, make(khatriRao, order).scratchFor(max(block, p.short)))
	for range threads.Size() {
		p.blocks = append(p.blocks, kernel.NewAligned(rank, block))
	}
	for range p.chunks {
		p.partials = append(p.partials, kernel.NewAligned(rank, p.short))
	}
	p.keepLong, p.keepShort, p.keepEnds = p.contractShort, p.contractLong, p.contractRows
	return p
}

// contract sets dst to k·Tᵀ if it is to keep the rows of T, and else to k·T.
func (p *pass) contract(dst kernel.Mat, keepRows bool, k khatriRao) {
	p.count++
	p.dst, p.with = dst, k
	work := contract.Cost(len(p.t.Data), dst.Rows+2)
	if keepRows == p.tall {
		if p.operand = k.columns(p.shortSide, 0, p.short, p.scratch.Row(0)); len(k) == 1 {
			p.shortSide.CopyFrom(p.operand) // aligned rows load faster
			p.operand = p.shortSide
		}
		p.threads.Run(p.chunks, work, p.keepLong)
		return
	}
	p.threads.RunBackward(p.chunks, work, p.keepShort)
	for _, partial := range p.partials[1:] {
		floats.Add(p.partials[0].Data, partial.Data)
	}
	dst.CopyFrom(p.partials[0])
}

func (p *pass) contractShort(task, _ int) {
	lo, hi := contract.Chunk(task, p.chunks, p.long)
	if p.tall {
		kernel.MulT(p.dst.ColRange(lo, hi), p.operand, p.t.RowRange(lo, hi))
	} else {
		kernel.Mul(p.dst.ColRange(lo, hi), p.operand, p.t.ColRange(lo, hi))
	}
}

func (p *pass) contractLong(task, worker int) {
	sum, block := p.partials[task], p.blocks[worker]
	clear(sum.Data)
	for lo, end := contract.Chunk(task, p.chunks, p.long); lo < end; lo += block.Cols {
		hi := min(lo+block.Cols, end)
		k := p.with.columns(block, lo, hi, p.scratch.Row(worker))
		if p.tall {
			kernel.MulAdd(sum, k, p.t.RowRange(lo, hi))
		} else {
			kernel.MulTAdd(sum, k, p.t.ColRange(lo, hi))
		}
	}
}

// contractMiddle sees each row of T as a matrix, and sets a stretch of dst to the factor times that.
func (p *pass) contractMiddle(dst, factor kernel.Mat) {
	p.count++
	p.dst, p.operand = dst, factor
	p.threads.Run(min(p.t.Rows, middleTasks), contract.Cost(len(p.t.Data), dst.Rows+2), p.keepEnds)
}

const middleTasks = 32

func (p *pass) contractRows(task, _ int) {
	tasks, tail := min(p.t.Rows, middleTasks), p.t.Cols/p.operand.Cols
	for i := task * p.t.Rows / tasks; i < (task+1)*p.t.Rows/tasks; i++ {
		kernel.Mul(p.dst.ColRange(i*tail, (i+1)*tail), p.operand, kernel.View(p.operand.Cols, tail, p.t.Row(i)))
	}
}
