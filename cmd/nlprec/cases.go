package main

import (
	"cmp"
	"fmt"
	"path/filepath"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/suite"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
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

func hasTolerance(s optim.Settings) bool { return s.GradTol+s.RelGradTol+s.GradTolPerVar+s.RelFTol > 0 }

// problems returns what the comparison runs on.
func (cmd *compareCommand) problems(data files, s optim.Settings) ([]compare.Problem, error) {
	if cmd.iterations.on {
		return cmd.iterationProblems(s)
	}
	if len(data) > 0 {
		p, err := cmd.fileProblem(data, s)
		return []compare.Problem{p}, err
	}
	if !hasTolerance(s) {
		s.GradTolPerVar = suite.Tolerance
	}
	source := &generator{threads: cmd.run.threads}
	if cmd.suite {
		var problems []compare.Problem
		for _, p := range suite.All() {
			problems = append(problems, source.problem(p.Name(), p.Collinear, s))
		}
		return problems, nil
	}

	c := cp.Collinear{Shape: []int{50, 50, 50}, Rank: cmp.Or(cmd.rank, 3), Congruence: 0.9, Noise: 1, ProportionalNoise: 1, Seed: uint32(cmd.run.seed)}
	if len(cmd.input.options.Shape) > 0 {
		c.Shape = cmd.input.options.Shape
	}
	p := source.problem(fmt.Sprintf("generated collinear tensor, %s, rank %d", dims.Format(c.Shape), c.Rank), c, s)
	p.Starts = cmd.run.starts
	_, _, err := p.New(0)
	if err == nil {
		fmt.Fprintln(cmd.log, "CP of a", p.Name)
	}
	return []compare.Problem{p}, err
}

func (cmd *compareCommand) fileProblem(data files, s optim.Settings) (compare.Problem, error) {
	file, err := cmd.input.read(data)
	if err != nil {
		return compare.Problem{}, err
	}
	cmd.announce(data, file)
	build := func(k int) (decomposition, error) {
		seed := cmd.run.seed + uint64(k)
		if cmd.rank > 0 {
			return cp.NewProblem(file.Tensor, cmd.rank, cp.Options{Seed: seed, Threads: cmd.run.threads})
		}
		o := tucker.Options{Seed: seed, Threads: cmd.run.threads}
		if k > 0 {
			o.Init = tucker.Random
		}
		return tucker.NewProblem(file.Tensor, cmd.ranks, o)
	}
	first, err := build(0)
	if err != nil {
		return compare.Problem{}, err
	}
	if !hasTolerance(s) {
		s.GradTol = first.GradTol()
	}
	return compare.Problem{
		Name: filepath.Base(data.String()), Starts: cmp.Or(cmd.run.starts, 5), Settings: s,
		New: func(k int) (optim.Problem, []float64, error) { return asCase(build(k)) },
	}, nil
}

// A generator holds one collinear tensor at a time.
type generator struct {
	threads int
	name    string
	tensor  *tensor.Dense
	start   cp.Model
}

// problem starts first from the tensor's own uniform start, and then at random.
func (g *generator) problem(name string, c cp.Collinear, s optim.Settings) compare.Problem {
	return compare.Problem{Name: name, Settings: s, New: func(k int) (_ optim.Problem, _ []float64, err error) {
		if g.name != name {
			if g.tensor, _, g.start, err = c.Generate(); err != nil {
				return optim.Problem{}, nil, err
			}
			g.name = name
		}
		o := cp.Options{Seed: uint64(k), Threads: g.threads}
		if k == 0 {
			o.Start = &g.start
		}
		return asCase(cp.NewProblem(g.tensor, c.Rank, o))
	}}
}
