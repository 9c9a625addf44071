package cp_test

import (
	"context"
	"fmt"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
)

func ExampleDecompose() {
	t, truth, _, _ := cp.Collinear{Shape: []int{20, 30, 40}, Rank: 3, Congruence: 0.7, Noise: 1}.Generate()
	r, err := cp.Decompose(context.Background(), t, 3, accel.Auto{}, cp.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	match, _ := cp.FactorMatch(r.Model, truth)
	fmt.Printf("%v: relative error %.2f, factor match %.1f\n", r.Status, r.RelError, match)
	// Output: converged: relative error 0.10, factor match 1.0
}

// A Problem is both the objective and the preconditioner.
func ExampleProblem() {
	t, _, _, _ := cp.Collinear{Shape: []int{20, 30, 40}, Rank: 3, Congruence: 0.7}.Generate()
	p, _ := cp.NewProblem(t, 3, cp.Options{Init: cp.SVD})
	r, _ := optim.Minimize(context.Background(), optim.Problem{Objective: p, Preconditioner: p},
		p.Start(), lbfgs.Method{}, optim.Settings{GradTol: p.GradTol()})
	m, _ := p.Model(r.X)
	fmt.Printf("%.3f\n", m.Weights)
	// Output: [1.000 1.000 1.000]
}

// Any method can be given the two-level sweep, which auto takes by itself on large tensors.
func ExampleTwoLevel() {
	t, _, _, _ := cp.Collinear{Shape: []int{20, 30, 40}, Rank: 3, Congruence: 0.9, Noise: 1}.Generate()
	als, _ := cp.Decompose(context.Background(), t, 3, optim.Plain{}, cp.Options{})
	r, _ := cp.Decompose(context.Background(), t, 3, optim.Plain{}, cp.Options{Sweep: cp.TwoLevel(accel.Auto{})})
	fmt.Printf("errors %.4f and %.4f; a tenth of the sweeps: %v\n", als.RelError, r.RelError, 10*r.Sweeps < als.Sweeps)
	// Output: errors 0.0995 and 0.0995; a tenth of the sweeps: true
}

// A spike does not sway the Huber loss, which names it.
func ExampleLoss() {
	t, truth, _, _ := cp.Collinear{Shape: []int{20, 30, 40}, Rank: 3, Congruence: 0.7, Noise: 1}.Generate()
	t.Set(5, 1, 2, 3)
	r, _ := cp.Decompose(context.Background(), t, 3, accel.Auto{}, cp.Options{Loss: cp.Huber})
	match, _ := cp.FactorMatch(r.Model, truth)
	fmt.Printf("factor match %.1f; the farthest outlier is at %v\n", match, r.Outliers[0])
	// Output: factor match 1.0; the farthest outlier is at [1 2 3]
}

// Each row of the first factor holds the shares of a mixture.
func ExampleConstraint() {
	t, _, _, _ := cp.Collinear{Shape: []int{20, 30, 40}, Rank: 3, Congruence: 0.7, Noise: 1}.Generate()
	r, _ := cp.Decompose(context.Background(), t, 3, accel.Auto{}, cp.Options{Constraints: []cp.Constraint{{Mode: 0, Rule: cp.Simplex}}})
	fmt.Printf("%.6f\n", mat.Sum(r.Model.Factors[0].RowView(7)))
	// Output: 1.000000
}
