package optim_test

import (
	"context"
	"fmt"
	"math"
	"os"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

func ExampleMinimize() {
	cosine := precond.Func(func(dst, x []float64) error {
		dst[0] = math.Cos(x[0])
		return nil
	})
	r, err := optim.Minimize(context.Background(), optim.Problem{Preconditioner: cosine}, []float64{1}, optim.Plain{}, optim.Settings{StepTol: 1e-9})
	fmt.Printf("%v %.7f %v\n", r.Status, r.X[0], err)
	// Output: converged 0.7390851 <nil>
}

// heavyBall is x ← q(x) + β·(x − xold), or q(x) alone where that would raise f.
type heavyBall struct{ beta float64 }

func (heavyBall) String() string { return "heavy-ball" }

func (h heavyBall) Start(r *optim.Run) (optim.Step, error) {
	swept, velocity := r.NewPoint(), make([]float64, r.Dim())
	return func(next, cur *optim.Point) {
		swept.SetSweep(cur)
		if next.SetAlong(swept, h.beta, velocity); r.Rise(cur, next) > 0 {
			next.CopyFrom(swept)
		}
		floats.SubTo(velocity, next.X(), cur.X())
	}, nil
}

// An accelerator of one's own is a Start that returns a Step. Minimize does the
// counting and stopping, and handles errors.
func ExampleAccelerator() {
	bowl := classic.Quadratic(100)
	p := optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 0.01)}
	for _, a := range []optim.Accelerator{optim.Plain{}, heavyBall{beta: 0.8}} {
		r, _ := optim.Minimize(context.Background(), p, bowl.Start, a, optim.Settings{GradTol: 1e-6})
		fmt.Println(a, r.Status, "in under 300 sweeps:", r.Sweeps < 300)
	}
	// Output:
	// plain converged in under 300 sweeps: false
	// heavy-ball converged in under 300 sweeps: true
}

func ExampleCheckGradient() {
	cube := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		if grad != nil {
			grad[0] = 2 * x[0] * x[0] // should be 3x²
		}
		return x[0] * x[0] * x[0], nil
	})
	fmt.Println(optim.CheckGradient(cube, []float64{2}))
	// Output: optim: entry 0 of the gradient is 8, but finite differences give 12
}

// With a projection, every point that an accelerator tries meets the constraint.
func ExampleWithTraits() {
	// The least of (x − 1)² + (y + 1)² with x, y ≥ 0.
	target := []float64{1, -1}
	project := func(x []float64) { x[0], x[1] = max(x[0], 0), max(x[1], 0) }
	f := optim.ValueFunc(func(x []float64) (float64, error) { return math.Pow(floats.Distance(x, target, 2), 2), nil })
	q := precond.Func(func(dst, x []float64) error {
		floats.AddScaledTo(dst, x, 0.01, floats.SubTo(dst, target, x))
		project(dst)
		return nil
	})
	p := optim.Problem{Objective: optim.WithTraits(f, optim.Traits{Project: project}), Preconditioner: q}
	r, err := optim.Minimize(context.Background(), p, []float64{5, 5}, accel.Auto{}, optim.Settings{})
	fmt.Printf("%v %.6f %v\n", r.Status, r.X, err)
	// Output: converged [1.000000 0.000000] <nil>
}

// A loop that sweeps x in place stays as it is, but for its condition.
func ExampleMixer() {
	x := []float64{1}
	m, err := optim.NewMixer(x, accel.Auto{}, optim.Settings{StepTol: 1e-9})
	if err != nil {
		fmt.Println(err)
		return
	}
	defer m.Close()
	for more := true; more; more = m.Next(x) {
		x[0] = math.Cos(x[0])
	}
	r, err := m.Result()
	fmt.Printf("%v %.7f %v\n", r.Status, x[0], err)
	// Output: converged 0.7390851 <nil>
}

// With bounds and no preconditioner, Auto is L-BFGS-B.
func ExampleProblem_WithBounds() {
	valley := classic.Rosenbrock(2)
	p := optim.Problem{Objective: valley.Objective}.WithBounds(nil, []float64{0.5, math.Inf(1)})
	r, err := optim.Minimize(context.Background(), p, valley.Start, accel.Auto{}, optim.Settings{})
	fmt.Printf("%v %.6f %v\n", r.Status, r.X, err)
	// Output: converged [0.500000 0.250000] <nil>
}

func ExampleProgressTable() {
	halve := precond.InPlace(func(x []float64) error { x[0] /= 2; return nil })
	s := optim.Settings{StepTol: 1e-3, Observer: optim.ProgressTable(os.Stdout, 4)}
	r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: halve}, []float64{1}, optim.Plain{}, s)
	fmt.Println(r)
	// Output:
	// iteration  sweeps  ‖q(x) − x‖
	//         0       1    5.00e-01
	//         4       5    3.12e-02
	//         8       9    1.95e-03
	// converged after 9 iterations, 10 sweeps and 0 evaluations: ‖q(x) − x‖ = 0.000977. The step is within the tolerance of 0.001.
}

// Each solve starts from what the last one has learnt.
func ExampleHistory() {
	x, s := make([]float64, 8), optim.Settings{StepTol: 1e-8, History: new(optim.History)}
	for _, target := range []float64{1, 2, 3} {
		q := precond.Func(func(dst, x []float64) error {
			for i, v := range x {
				dst[i] = v + (target-v)/float64(i+1)
			}
			return nil
		})
		r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: q}, x, accel.Auto{}, s)
		x = r.X
		fmt.Printf("%.4f in under 7 sweeps: %v\n", x[7], r.Sweeps < 7)
	}
	// Output:
	// 1.0000 in under 7 sweeps: false
	// 2.0000 in under 7 sweeps: true
	// 3.0000 in under 7 sweeps: true
}
