package suites

import (
	"fmt"
	"sync"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

// Given is how much of a problem the methods are handed.
type Given int

// The choices.
const (
	MapAlone     Given = iota // q
	WithValue                 // q and f
	WithGradient              // q, f and its gradient
)

// IterationOptions shape the suite of [Iterations]. The zero value works.
type IterationOptions struct {
	Families []iterations.Family // default all
	// Given leaves out the families that lack it; default MapAlone.
	Given  Given
	Size   int    // default each family's own
	Starts int    // for each family, each with its own data; default 1
	Seed   uint64 // of start 0
}

// The limit that matters is on sweeps. The others only end a run that has stopped sweeping.
const (
	familySweeps      = 10_000
	familyIterations  = 2 * familySweeps
	familyEvaluations = 5 * familySweeps
)

// Iterations returns the slow iterations of package iterations, each to its own
// tolerance on q(x) − x or 10,000 sweeps, and with a judge of its answers.
func Iterations(o IterationOptions) ([]compare.Problem, error) {
	if o.Given < MapAlone || o.Given > WithGradient {
		return nil, fmt.Errorf("suites: there is no Given %d", o.Given)
	}
	if o.Families == nil {
		o.Families = iterations.All()
	}
	var problems []compare.Problem
	judge := &judge{size: o.Size}
	for _, family := range o.Families {
		// The usual size comes first, so that a family that is left out cannot object to another.
		first, err := family.New(0, o.Seed)
		if _, has := o.Given.of(first.Problem); err == nil && !has {
			continue
		}
		if first, err = family.New(o.Size, o.Seed); err != nil {
			return nil, err
		}
		problems = append(problems, compare.Problem{
			Name: family.Name, Starts: o.Starts,
			Settings: optim.Settings{StepTol: first.StepTol, MaxSweeps: familySweeps, MaxIterations: familyIterations, MaxEvaluations: familyEvaluations},
			New: func(k int) (optim.Problem, []float64, error) {
				p, err := family.New(o.Size, o.Seed+uint64(k))
				given, _ := o.Given.of(p.Problem)
				return given, p.Start, err
			},
			Right: func(k int, x []float64) bool { return judge.right(family, o.Seed+uint64(k), x) },
		})
	}
	return problems, nil
}

// of returns that much of p, and whether p has it.
func (g Given) of(p optim.Problem) (optim.Problem, bool) {
	whole := p.Objective
	_, valueOnly := whole.(optim.ValueFunc)
	switch g {
	case MapAlone:
		p.Objective = nil
		return p, true
	case WithValue:
		p.Objective = optim.ValueFunc(func(x []float64) (float64, error) { return whole.Evaluate(x, nil) })
		return p, whole != nil
	}
	return p, whole != nil && !valueOnly
}

// A judge keeps the last case that it saw, so that its answer is found once for all methods.
type judge struct {
	sync.Mutex
	size    int
	name    string
	seed    uint64
	problem iterations.Problem
}

func (j *judge) right(family iterations.Family, seed uint64, x []float64) bool {
	j.Lock()
	defer j.Unlock()
	if j.name != family.Name || j.seed != seed {
		j.problem, _ = family.New(j.size, seed) // the run was made from the same arguments
		j.name, j.seed = family.Name, seed
	}
	return j.problem.Right(x)
}
