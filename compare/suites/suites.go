// Package suites has ready-made sets of problems for package compare. Each
// problem comes with its tolerance, which its Settings may change.
package suites

import (
	"fmt"
	"sync"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
)

// Classic returns the smooth problems of package classic, with about n variables,
// to a gradient of 1e-6. They have no preconditioner.
func Classic(n int) []compare.Problem {
	var problems []compare.Problem
	for _, p := range classic.All(n) {
		problems = append(problems, compare.Problem{
			Name: p.Name, Settings: optim.Settings{GradTol: 1e-6},
			New: func(int) (optim.Problem, []float64, error) {
				return optim.Problem{Objective: p.Objective}, p.Start, nil
			},
		})
	}
	return problems
}

const paperClasses, paperSeeds = 6, 10

// Paper returns the 60 collinear CP problems on which Mitchell, Ye and De Sterck
// compare methods, to their ‖∇f‖/n < 1e-9. They are named "c1s0" to "c6s9", by class
// and seed. Start 0 is the uniform one that goes with the tensor, and any others
// are random. A sweep uses at most so many threads; 0 means all processors.
func Paper(threads int) []compare.Problem { return PaperWith(cp.ALS(), threads) }

// PaperWith is [Paper] with any sweep.
func PaperWith(sweep cp.Sweep, threads int) []compare.Problem {
	var problems []compare.Problem
	var last generated
	for class := 1; class <= paperClasses; class++ {
		for seed := range paperSeeds {
			c := PaperTensor(class, seed)
			problems = append(problems, compare.Problem{
				Name: fmt.Sprintf("c%ds%d", class, seed), Settings: optim.Settings{GradTolPerVar: 1e-9, Threads: threads},
				New: func(k int) (optim.Problem, []float64, error) { return last.problem(c, k, sweep, threads) },
			})
		}
	}
	return problems
}

// PaperTensor describes a tensor of [Paper]. The classes 1 to 6 have the sizes 20,
// 50 and 100, each first at rank 3 with no noise, and then at rank 5 with 1% of each
// kind. Seeds from 10 on give fresh tensors. There is no other class, and the
// description of one is empty.
func PaperTensor(class, seed int) cp.Collinear {
	if class < 1 || class > paperClasses {
		return cp.Collinear{}
	}
	size, noise := []int{20, 50, 100}[(class-1)/2], 1-class%2
	return cp.Collinear{
		Shape: []int{size, size, size}, Rank: 3 + 2*noise, Congruence: 0.9,
		Noise: float64(noise), ProportionalNoise: float64(noise), Seed: uint32(1000*class + seed),
	}
}

// generated holds one of the paper's tensors at a time.
type generated struct {
	sync.Mutex
	seed   uint32
	tensor *tensor.Dense
	start  cp.Model
}

func (g *generated) problem(c cp.Collinear, k int, sweep cp.Sweep, threads int) (_ optim.Problem, x0 []float64, err error) {
	g.Lock()
	defer g.Unlock()
	if g.tensor == nil || g.seed != c.Seed {
		if g.tensor, _, g.start, err = c.Generate(); err != nil {
			return optim.Problem{}, nil, err
		}
		g.seed = c.Seed
	}
	o := cp.Options{Sweep: sweep, Seed: uint64(k), Threads: threads}
	if start := g.start; k == 0 {
		o.Start = &start
	}
	p, err := cp.NewProblem(g.tensor, c.Rank, o)
	if err != nil {
		return optim.Problem{}, nil, err
	}
	return optim.Problem{Objective: p, Preconditioner: p}, p.Start(), nil
}
