package main

import (
	"cmp"
	"context"
	"fmt"
	"path/filepath"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/suites"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/tucker"
)

// A decomposition is a cp.Problem or a tucker.Problem.
type decomposition interface {
	optim.Objective
	optim.Preconditioner
	Start() []float64
	GradTol() float64
}

func asCase(d decomposition, err error) (optim.Problem, []float64, error) {
	if err != nil {
		return optim.Problem{}, nil, err
	}
	return optim.Problem{Objective: d, Preconditioner: d}, d.Start(), nil
}

// toleranceGiven reports whether a flag has replaced the problems' own.
func (cmd *compareCommand) toleranceGiven() bool {
	return cmd.search.GradTol != nil || cmd.search.Tol != nil || cmd.relTol > 0 || cmd.perVarTol > 0
}

// problems returns what the comparison runs on.
func (cmd *compareCommand) problems(ctx context.Context, data files, s optim.Settings) ([]compare.Problem, error) {
	if cmd.iterations.on {
		return cmd.iterationProblems(s)
	}
	sweep, err := job.ParseSweep(cmd.sweep)
	if err != nil {
		return nil, err
	}
	if len(data) > 0 {
		p, err := cmd.fileProblem(ctx, data, sweep, s)
		return []compare.Problem{p}, err
	}
	paper := suites.PaperWith(sweep, cmd.search.Threads)
	if !cmd.toleranceGiven() {
		s.GradTolPerVar = paper[0].Settings.GradTolPerVar
	}
	if !cmd.suite {
		p, err := cmd.generatedProblem(sweep, s)
		return []compare.Problem{p}, err
	}
	for i := range paper {
		paper[i].Settings = s
	}
	return paper, nil
}

// generatedProblem starts first from the tensor's own uniform start, and then at random.
func (cmd *compareCommand) generatedProblem(sweep cp.Sweep, s optim.Settings) (compare.Problem, error) {
	c := cp.Collinear{Shape: []int{50, 50, 50}, Rank: cmp.Or(cmd.rank, 3), Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: uint32(cmd.search.Seed)}
	if len(cmd.input.Options.Shape) > 0 {
		c.Shape = cmd.input.Options.Shape
	}
	t, _, start, err := c.Generate()
	if err != nil {
		return compare.Problem{}, err
	}
	name := fmt.Sprintf("generated collinear tensor, %s, rank %d", dims.Format(c.Shape), c.Rank)
	fmt.Fprintln(cmd.log, "CP of a", name)
	return compare.Problem{Name: name, Starts: cmd.search.Starts, Settings: s, New: func(k int) (optim.Problem, []float64, error) {
		o := cp.Options{Sweep: sweep, Seed: uint64(k), Threads: cmd.search.Threads}
		if k == 0 {
			o.Start = &start
		}
		return asCase(cp.NewProblem(t, c.Rank, o))
	}}, nil
}

func (cmd *compareCommand) fileProblem(ctx context.Context, data files, sweep cp.Sweep, s optim.Settings) (compare.Problem, error) {
	cmd.Begin(fmt.Sprint("reading ", data))
	file, err := cmd.input.Read()
	if err != nil {
		return compare.Problem{}, err
	}
	cmd.announce(file)
	build := func(k int) (decomposition, error) {
		seed := cmd.search.Seed + uint64(k)
		if cmd.rank > 0 {
			return cp.NewProblemContext(ctx, file.Tensor, cmd.rank, cp.Options{Sweep: sweep, Seed: seed, Labels: file.Labels, Threads: cmd.search.Threads})
		}
		o := tucker.Options{Seed: seed, Labels: file.Labels, Threads: cmd.search.Threads}
		if k > 0 {
			o.Init = tucker.Random
		}
		return tucker.NewProblemContext(ctx, file.Tensor, cmd.ranks, o)
	}
	cmd.status.begin("making the start")
	first, err := build(0)
	cmd.status.end()
	if err != nil {
		return compare.Problem{}, err
	}
	if !cmd.toleranceGiven() {
		s.GradTol = first.GradTol()
	}
	return compare.Problem{
		Name: filepath.Base(data.String()), Starts: cmp.Or(cmd.search.Starts, 5), Settings: s,
		New: func(k int) (optim.Problem, []float64, error) { return asCase(build(k)) },
	}, nil
}
