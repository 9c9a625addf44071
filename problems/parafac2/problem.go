package parafac2

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/linalg"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// The factors, in their order in x.
const (
	modeA = iota
	modeH
	modeC
)

// A Problem is the objective and the sweep for some slices and a rank. Its variables are
// A (slices × rank), H (rank × rank) and C (columns × rank), each one column after
// another, and then the missing cells, in units of ‖X‖^(2/3). The best Pₖ follow from those.
//
// It remembers its contractions to share them between the two, so it serves one
// run at a time, and the slices may not change while it is in use.
type Problem struct {
	options     Options
	rank        int
	layout      contract.Layout
	slices      []kernel.Mat
	compressed  []kernel.Mat // with the same XᵀX, and no more rows than columns; or with its missing cells filled in
	holes       holes
	firstRows   []int // of each of those, among all
	tasks       []int // task k has the slices from tasks[k] to tasks[k+1]-1
	squaredNorm float64
	start       []float64
	held        []float64     // the part of each weight that lies in the fixed factors
	spent       time.Duration // on making it

	threads *team.Team
	x       []float64 // the point that the rest describes
	factors []kernel.Mat
	free    []kernel.Mat // those that are not fixed
	known   bool         // bases and cores are those of x
	bases   kernel.Mat   // each Pₖ, side by side
	cores   kernel.Mat   // a row for each Pₖᵀ·Xₖ·C
	workers []*scratch
	partial kernel.Mat // a row for each task's share of a sum

	terms                *term.Set
	equations            []term.Equations // by mode; they share the room for Γₙ
	square               kernel.Mat
	noise                float64
	predicted            []float64
	project, back, guess team.Job
}

// NewProblem prepares the slices for a model with rank components. If ctx ends or
// Settings.MaxTime passes, it leaves out what only saves time later, and starts at random.
func NewProblem(ctx context.Context, slices []*mat.Dense, rank int, o Options) (*Problem, error) {
	p := &Problem{options: o, rank: rank, threads: team.New(o.Threads)}
	err := p.inspect(slices)
	if err == nil {
		p.spent, err = fit.Prepare(ctx, p.threads, o.Settings.MaxTime, func() error {
			p.compress()
			p.allocate(p.threads)
			return p.firstStart()
		})
	}
	if err != nil {
		return nil, fmt.Errorf("parafac2: %w", err)
	}
	return p, nil
}

func (p *Problem) inspect(all []*mat.Dense) (err error) {
	if err := cmp.Or(p.options.search().Check(), fit.CheckRidge(p.options.Ridge, p.options.AutoRidge), p.options.checkFixed()); err != nil {
		return err
	}
	switch o := &p.options; {
	case len(all) == 0:
		return errors.New("there are no slices")
	case p.rank < 1:
		return fmt.Errorf("the rank is %d; it must be at least 1", p.rank)
	case o.Init < 0 || o.Init > SVD:
		return fmt.Errorf("there is no Init %d; use Random or SVD", o.Init)
	}
	const wordsPerSlice = 32 // the headers of its matrix, compressed and not, and of its factor
	norm, values := 0.0, wordsPerSlice*float64(len(all))
	if err := memory.Check(values); err != nil {
		return fmt.Errorf("a model of %d slices %w", len(all), err)
	}
	p.slices, p.holes.firsts = make([]kernel.Mat, 0, len(all)), []int{0}
	for k, slice := range all {
		if slice == nil || slice.IsEmpty() {
			return fmt.Errorf("slice %d is empty", k)
		}
		x, rows, size, err := p.holes.add(fit.View(slice))
		p.slices, norm = append(p.slices, x), math.Hypot(norm, size)
		switch {
		case err != nil:
			return err
		case x.Cols != p.slices[0].Cols:
			return fmt.Errorf("slice %d has %d columns, and slice 0 has %d; slices may differ only in their rows", k, x.Cols, p.slices[0].Cols)
		case rows < p.rank:
			return fmt.Errorf("slice %d has %d rows, fewer than the rank %d; lower the rank, or leave the slice out", k, rows, p.rank)
		}
		values += float64(x.Rows)*float64(2*p.rank+2*x.Cols) + float64(p.rank*p.rank)
	}
	if err := contract.CheckNorm(norm); err != nil {
		return err
	}
	p.squaredNorm, p.holes.unit = norm*norm, cmp.Or(kruskal.Root(norm*norm, 3), 1)
	const vectors = 32 // that a run holds
	if err := memory.Check(values + vectors*float64(len(p.holes.places))); err != nil {
		return fmt.Errorf("rank %d %w", p.rank, err)
	}
	p.layout, err = contract.NewLayout([]int{len(all), p.rank, p.slices[0].Cols}, []int{p.rank, p.rank, p.rank})
	return err
}

// compress replaces each tall slice with no holes by the R of its QR factorisation, which changes neither f nor a sweep.
func (p *Problem) compress() {
	p.compressed, p.firstRows = slices.Clone(p.slices), make([]int, len(p.slices)+1)
	cols := p.slices[0].Cols
	rows := max(cols, p.rank)
	p.threads.Run(len(p.slices), contract.Cost(len(p.slices)*cols, cols*cols), func(k, _ int) {
		if x := p.slices[k]; x.Rows > rows && len(p.holes.of(k)) == 0 {
			if r := kernel.NewAligned(rows, cols); linalg.Triangularise(r, x, p.threads.Halted) {
				p.compressed[k] = r
			}
		}
	})
	for k, x := range p.compressed {
		p.firstRows[k+1] = p.firstRows[k] + x.Rows
	}
	const mostTasks, costOfATask = 16, 200_000
	count := int(max(1, min(mostTasks, float64(len(p.slices)), p.cost()/costOfATask)))
	for task := range count {
		first, _ := slices.BinarySearch(p.firstRows, p.firstRows[len(p.slices)]/count*task)
		p.tasks = append(p.tasks, first)
	}
	p.tasks = append(p.tasks, len(p.slices))
}

// cost returns the multiply-adds of a pass over the slices, with their polar factors.
func (p *Problem) cost() float64 {
	const perPolar, polarRounds = 20_000, 20
	return float64(p.firstRows[len(p.slices)])*float64(p.rank*(p.slices[0].Cols+polarRounds*p.rank)) + perPolar*float64(len(p.slices))
}

// allocate makes all that a run changes.
func (p *Problem) allocate(threads *team.Team) {
	rank, longest := p.rank, 0
	p.compressed = slices.Clone(p.compressed)
	for k, x := range p.compressed {
		longest = max(longest, x.Rows)
		if len(p.holes.of(k)) > 0 {
			p.compressed[k] = cloned(p.slices[k])
		}
	}
	p.threads, p.x, p.known, p.workers = threads, make([]float64, p.layout.Len()+len(p.holes.places)), false, nil
	p.factors, p.terms, p.equations, p.square = p.layout.Factors(p.x), p.chooseTerms(), nil, kernel.New(rank, rank)
	p.bases, p.cores = kernel.New(1, rank*p.firstRows[len(p.slices)]), kernel.New(len(p.slices), rank*rank)
	p.partial = kernel.NewAligned(len(p.tasks)-1, len(p.factors[modeC].Data))
	normal, solver := kernel.New(rank, rank), linalg.NewSolver(rank)
	for n, right := range p.layout.Factors(make([]float64, p.layout.Len())) {
		p.equations = append(p.equations, term.Equations{Mode: n, Factor: p.factors[n], Normal: normal, Right: right, Solver: solver})
	}
	for range threads.Size() {
		p.workers = append(p.workers, newScratch(rank, longest))
	}
	p.free = nil
	for _, n := range p.terms.Free {
		p.free = append(p.free, p.factors[n])
	}
	p.project, p.back, p.guess = p.projectSlices, p.contractSlices, p.predictSlices
}

// GradTol returns the default bound on ‖∇f‖₂: 1e-9·‖X‖^(5/3), as for CP with three modes.
func (p *Problem) GradTol() float64 {
	return fit.Tolerance * cmp.Or(p.squaredNorm, 1) / p.factorSize()
}

func (p *Problem) factorSize() float64 {
	return fit.FactorSize(p.layout, p.start, p.terms.Free, cmp.Or(p.squaredNorm, 1))
}

// Traits implements [optim.TraitObjective].
func (p *Problem) Traits() optim.Traits {
	return optim.Traits{Noise: func() float64 { return p.noise }, Project: p.terms.Projection()}
}

func (p *Problem) chooseTerms() *term.Set {
	constraints := slices.Repeat([]term.Constraint{term.Unconstrained{}}, len(p.layout.Shape))
	free := slices.DeleteFunc([]int{modeA, modeH, modeC}, p.options.fixes)
	for _, n := range free {
		if p.options.Nonnegative && n != modeH {
			constraints[n] = term.Nonnegative{}
		}
	}
	return term.NewSet(p.layout, constraints, free, p.options.Ridge)
}
