package main

import (
	"cmp"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

// A form is how much of a problem the methods are handed.
type form int

const (
	mapAlone form = iota
	withValue
	withGradient
)

// reduce returns that much of p, and whether p has it.
func (f form) reduce(p optim.Problem) (optim.Problem, bool) {
	whole := p.Objective
	_, valueOnly := whole.(optim.ValueFunc)
	switch f {
	case mapAlone:
		p.Objective = nil
		return p, true
	case withValue:
		p.Objective = optim.ValueFunc(func(x []float64) (float64, error) { return whole.Evaluate(x, nil) })
		return p, whole != nil
	}
	return p, whole != nil && !valueOnly
}

// The limit that matters is on sweeps. The others only end a run that has stopped sweeping.
const (
	familySweeps      = 10_000
	familyIterations  = 2 * familySweeps
	familyEvaluations = 5 * familySweeps
)

// A familySuite turns families into the problems of a comparison.
type familySuite struct {
	form     form
	size     int // 0 for each family's default
	starts   int
	seed     uint64         // of start 0
	settings optim.Settings // limits that replace the usual ones

	// The last case judged is kept, so that its answer is found once for all methods.
	judge      iterations.Problem
	judgedName string
	judgedSeed uint64
}

// problem reports false if the family lacks the suite's form.
func (s *familySuite) problem(family iterations.Family) (_ compare.Problem, ok bool, err error) {
	// The form comes first, so that a family that is left out cannot object to the size.
	usual, err := family.New(0, s.seed)
	if _, ok := s.form.reduce(usual.Problem); err != nil || !ok {
		return compare.Problem{}, false, err
	}
	first, err := family.New(s.size, s.seed)
	if err != nil {
		return compare.Problem{}, false, err
	}
	settings := s.settings
	settings.StepTol = first.StepTol
	settings.MaxSweeps = cmp.Or(settings.MaxSweeps, familySweeps)
	settings.MaxIterations = cmp.Or(settings.MaxIterations, familyIterations)
	settings.MaxEvaluations = cmp.Or(settings.MaxEvaluations, familyEvaluations)
	return compare.Problem{
		Name: family.Name, Starts: s.starts, Settings: settings,
		New: func(k int) (optim.Problem, []float64, error) {
			p, err := family.New(s.size, s.seed+uint64(k))
			reduced, _ := s.form.reduce(p.Problem)
			return reduced, p.Start, err
		},
		Right: func(k int, x []float64) bool { return s.right(family, s.seed+uint64(k), x) },
	}, true, nil
}

func (s *familySuite) right(family iterations.Family, seed uint64, x []float64) bool {
	if s.judgedName != family.Name || s.judgedSeed != seed {
		s.judge, _ = family.New(s.size, seed) // the run was made from the same arguments
		s.judgedName, s.judgedSeed = family.Name, seed
	}
	return s.judge.Right(x)
}
