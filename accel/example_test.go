package accel_test

import (
	"context"
	"fmt"
	"math"
	"slices"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// Swapping the accelerator changes one argument.
func Example() {
	f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		gap := x[0] - x[1]
		if grad != nil {
			grad[0], grad[1] = 200*gap+2*(x[0]-3), -200*gap
		}
		return 100*gap*gap + (x[0]-3)*(x[0]-3), nil
	})
	q := precond.Func(func(dst, x []float64) error { // minimise in x[0], then in x[1]
		dst[0] = (100*x[1] + 3) / 101
		dst[1] = dst[0]
		return nil
	})
	p := optim.Problem{Objective: f, Preconditioner: q}
	for _, a := range []optim.Accelerator{optim.Plain{}, nesterov.Method{}, lbfgs.Method{Memory: 3}, accel.Auto{}} {
		r, _ := optim.Minimize(context.Background(), p, []float64{0, 0}, a, optim.Settings{GradTol: 1e-6})
		fmt.Printf("%v: %.4f in under 100 sweeps: %v\n", a, r.X, r.Sweeps < 100)
	}
	// Output:
	// plain: [3.0000 3.0000] in under 100 sweeps: false
	// nesterov-RF-SG: [3.0000 3.0000] in under 100 sweeps: true
	// lbfgs-TP-m3: [3.0000 3.0000] in under 100 sweeps: true
	// auto: [3.0000 3.0000] in under 100 sweeps: true
}

func ExampleParse() {
	a, _ := accel.Parse("NCG-pr")
	p := classic.Rosenbrock(2)
	r, _ := optim.Minimize(context.Background(), optim.Problem{Objective: p.Objective}, p.Start, a, optim.Settings{})
	fmt.Printf("%v: %.4f\n", a, r.X)
	// Output: ncg-PR-TP: [1.0000 1.0000]
}

// EM for a mixture of two Poisson laws, with the likelihood and no gradient.
// Plain EM takes 2,909 sweeps.
func Example_expectationMaximisation() {
	days := []float64{162, 267, 271, 185, 111, 61, 27, 8, 3, 1} // with 0 to 9 deaths
	// x is a weight, its mean, and the other mean.
	parts := func(x []float64, k int) (first, second float64) {
		return x[0] * math.Exp(-x[1]) * math.Pow(x[1], float64(k)), (1 - x[0]) * math.Exp(-x[2]) * math.Pow(x[2], float64(k))
	}
	loss := optim.ValueFunc(func(x []float64) (loss float64, _ error) {
		if x[0] < 0 || x[0] > 1 || x[1] < 0 || x[2] < 0 {
			return math.Inf(1), nil
		}
		for k, n := range days {
			first, second := parts(x, k)
			loss -= n * math.Log(first+second)
		}
		return loss, nil
	})
	em := precond.Func(func(dst, x []float64) error {
		var n1, n2, k1, k2 float64
		for k, n := range days {
			first, second := parts(x, k)
			share := n * first / (first + second)
			n1, n2, k1, k2 = n1+share, n2+n-share, k1+share*float64(k), k2+(n-share)*float64(k)
		}
		dst[0], dst[1], dst[2] = n1/(n1+n2), k1/n1, k2/n2
		return nil
	})
	p := optim.Problem{Objective: loss, Preconditioner: em}
	r, _ := optim.Minimize(context.Background(), p, []float64{0.45, 5.3, 0.87}, accel.Auto{}, optim.Settings{StepTol: 1e-8})
	fmt.Printf("%.4f in under 36 sweeps: %v\n", r.X, r.Sweeps < 36)
	// Output: [0.6401 2.6634 1.2561] in under 36 sweeps: true
}

// Gauss–Seidel for the five-point Laplacian on a 30×30 grid, with q alone.
func Example_gaussSeidel() {
	const n = 32 // with the boundary, which stays 0
	sweep := precond.Func(func(u, old []float64) error {
		copy(u, old)
		for i := n; i < n*n-n; i++ {
			if 0 < i%n && i%n < n-1 {
				u[i] = (u[i-1] + u[i+1] + u[i-n] + u[i+n] + 1.0/(n*n)) / 4
			}
		}
		return nil
	})
	for _, a := range []optim.Accelerator{optim.Plain{}, accel.Auto{}} {
		r, _ := optim.Minimize(context.Background(), optim.Problem{Preconditioner: sweep}, make([]float64, n*n), a, optim.Settings{StepTol: 1e-10})
		fmt.Printf("%v: %.5f at the centre, in under 150 sweeps: %v\n", a, r.X[n*n/2+n/2], r.Sweeps < 150)
	}
	// Output:
	// plain: 0.06896 at the centre, in under 150 sweeps: false
	// auto: 0.06896 at the centre, in under 150 sweeps: true
}

// Alternating least squares completes a matrix u·vᵀ of which only a band is known.
func Example_matrixCompletion() {
	const n = 12
	type cell struct {
		u, v  int // positions in x, which holds u and then v
		value float64
	}
	var known []cell
	for i := range n {
		for j := max(i-1, 0); j < min(i+2, n); j++ {
			known = append(known, cell{i, n + j, float64((i + 5) * (j + 5))})
		}
	}
	misfit := optim.ValueFunc(func(x []float64) (sum float64, _ error) {
		for _, c := range known {
			sum += math.Pow(x[c.u]*x[c.v]-c.value, 2)
		}
		return sum, nil
	})
	als := precond.Func(func(dst, x []float64) error {
		copy(dst, x)
		for k := range dst { // every entry of u, then of v
			var above, below float64
			for _, c := range known {
				if c.u == k || c.v == k {
					other := dst[c.u+c.v-k]
					above, below = above+c.value*other, below+other*other
				}
			}
			dst[k] = above / below
		}
		return nil
	})
	p, x0 := optim.Problem{Objective: misfit, Preconditioner: als}, slices.Repeat([]float64{10}, 2*n)
	for _, a := range []optim.Accelerator{optim.Plain{}, accel.Auto{}} {
		r, _ := optim.Minimize(context.Background(), p, x0, a, optim.Settings{StepTol: 1e-9})
		fmt.Printf("%v: the far corner is %.3f, in under 80 sweeps: %v\n", a, r.X[0]*r.X[2*n-1], r.Sweeps < 80)
	}
	// Output:
	// plain: the far corner is 80.000, in under 80 sweeps: false
	// auto: the far corner is 80.000, in under 80 sweeps: true
}
