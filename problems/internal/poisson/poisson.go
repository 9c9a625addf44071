// Package poisson is the objective and the sweep of CP for counts (Chi and Kolda 2012):
//
//	f = Σ m − x·ln m,   over the observed cells, with m the model's value and x the count.
//
// With the other factors fixed, f is a convex function of each row a of a factor.
// Let z be the other factors' product at a cell of the row's slice, so m = a·z, and s the
// sum of z over the slice. Then
//
//	∇f = s − Σ (x/m)·z   and   ∇²f = Σ (x/m²)·z·zᵀ,
//
// where the sums need only the counts that are not zero.
package poisson

import (
	"cmp"
	"errors"
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/contract/mttkrp"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// A Config is the model to fit, and the place of the data in the whole.
type Config struct {
	contract.Layout
	Free       []int // the modes to fit
	Part       mttkrp.Part
	Incomplete bool // some process has missing cells
	Reducer    optim.Reducer
}

// A Problem serves one run at a time.
type Problem struct {
	Config
	// Total is the sum of the counts, and Floor the f of an exact fit.
	Total, Floor float64
	// Noise is the rounding error of the last f.
	Noise float64

	rank       int
	counts     *counts
	stack      []int
	mask       mttkrp.Contractor // nil if no cell is missing
	complement bool

	threads *team.Team
	x       []float64
	factors []kernel.Mat
	free    []kernel.Mat
	table   kernel.Mat // the factors, with a row for each index
	sums    kernel.Mat // s, for the mode in hand
	columns kernel.Mat // by mode, each component's sum
	least   kernel.Mat // by mode, what stands in for 0
	rows    []*row     // for each worker
	logs    []float64  // for each task, its part of Σ x·ln m, and then of its size

	// The job in hand.
	mode     int
	work     func(p *Problem, w *row, slice, task int)
	stage    stage
	gradient kernel.Mat
	shares   kernel.Mat // for each slice, what the processes add up
	steps    kernel.Mat // for each slice, its Newton step between two such sums
	job      team.Job
}

// New checks that d holds counts. With a Reducer, Join must follow.
func New(d contract.Data, c Config, threads *team.Team) (p *Problem, err error) {
	p = &Problem{Config: c, rank: c.Ranks[0], stack: contract.StackOffsets(c.Shape)}
	p.counts, err = p.count(d, threads)
	if err == nil && c.Incomplete {
		// A model can be vast in missing cells, and then their sum cannot be subtracted.
		p.mask, p.complement, err = mttkrp.NewMask(d, c.Layout, c.Part, true, threads)
	}
	if err != nil {
		return nil, err
	}
	return p, p.allocate(threads)
}

// Join learns the other processes' totals.
func (p *Problem) Join() error {
	totals := []float64{p.Total, p.Floor}
	err := p.sum(totals)
	p.Total, p.Floor = totals[0], totals[1]
	return err
}

func (p *Problem) allocate(threads *team.Team) error {
	size, shared := slices.Max(p.Shape), 0
	if p.Reducer != nil {
		shared = size
	}
	perWorker := float64(2*(p.rank+1))*float64(p.counts.longest) + p.counts.readerSize()
	if err := memory.Check(float64(threads.Size())*perWorker + float64(shared+threads.Size())*float64(p.rank*(p.rank+2))); err != nil {
		return fmt.Errorf("the Poisson loss at rank %d %w", p.rank, err)
	}
	p.threads, p.x, p.job, p.rows, p.free = threads, make([]float64, p.Len()), p.eachSlice, nil, nil
	p.factors, p.table = p.Factors(p.x), kernel.New(p.stack[len(p.Shape)], p.rank)
	p.sums, p.columns, p.logs = kernel.New(p.rank, size), kernel.New(len(p.Shape), p.rank), make([]float64, 2*contract.MostTasks)
	p.least = kernel.New(len(p.Shape), p.rank)
	p.shares, p.steps = kernel.New(shared, p.rank*(p.rank+1)), kernel.New(shared, p.rank+2)
	for _, n := range p.Free {
		p.free = append(p.free, p.factors[n])
	}
	for range threads.Size() {
		p.rows = append(p.rows, newRow(p.rank, p.counts))
	}
	return nil
}

// Fork returns a problem for the same counts that can run beside p.
func (p *Problem) Fork(threads *team.Team) (*Problem, error) {
	q := *p
	err := q.allocate(threads)
	if err == nil && p.mask != nil {
		q.mask, err = p.mask.Fork(threads)
	}
	return &q, err
}

func (p *Problem) sum(x []float64) error {
	if p.Reducer == nil {
		return nil
	}
	return p.Reducer.AllReduce(x)
}

// Admit raises the zeros of a start a little if it has 0 where there is a count,
// since f is infinite there.
func (p *Problem) Admit(x []float64) error {
	const little = 1e-6
	if f, err := p.Evaluate(x, nil); err != nil || !math.IsInf(f, 1) {
		return err
	}
	for _, n := range p.Free {
		factor := p.Factor(x, n).Data
		least := little * cmp.Or(slices.Max(factor), 1)
		for i, v := range factor {
			factor[i] = max(v, least)
		}
	}
	if f, err := p.Evaluate(x, nil); err != nil || !math.IsInf(f, 1) {
		return err
	}
	return errors.New("the fixed factors are 0 where the data has a count, so no model can fit it")
}

// Misfit returns ‖T − model‖² for a tensor with no missing cells.
func (p *Problem) Misfit(x []float64) (float64, error) {
	p.load(x, 0)
	if err := p.formSums(0); err != nil {
		return 0, err
	}
	share, w := []float64{0}, p.rows[0]
	for i := range p.Shape[0] {
		w.gather(p, 0, i)
		for e, m := range w.model() {
			share[0] += w.counts[e] * (w.counts[e] - 2*m)
		}
	}
	err := p.sum(share)
	return max(share[0]+floats.Sum(kruskal.InnerProducts(p.factors, p.factors).Data), 0), err
}

// Deviance returns that of one count x from a model's m.
func Deviance(x, m float64) float64 {
	if x == 0 {
		return 2 * m
	}
	return max(2*(m-x+x*math.Log(x/m)), 0)
}
