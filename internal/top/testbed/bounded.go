package testbed

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/nprand"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
)

// A Bounded is a smooth problem with bounds that are active at its minimum.
type Bounded struct {
	Name                string
	Objective           optim.Objective
	Start, Lower, Upper []float64
}

// BoundedProblems returns those that lbfgsb.csv has SciPy's results for.
func BoundedProblems() []Bounded {
	inf := math.Inf(1)
	var all []Bounded
	add := func(p classic.Problem, lower, upper []float64) {
		n := len(p.Start)
		all = append(all, Bounded{fmt.Sprint(p.Name, "-", n), p.Objective, p.Start, slices.Repeat(lower, n)[:n], slices.Repeat(upper, n)[:n]})
	}
	for _, n := range []int{12, 200} {
		add(classic.Quadratic(n), []float64{-inf}, []float64{0.5, inf, 2})
		add(classic.Paraboloid(n), []float64{-inf}, []float64{inf, inf, 0.8})
		add(classic.RotatedParaboloid(n), []float64{-2}, []float64{2, 0.9, 2, 2})
		add(classic.Rosenbrock(n), []float64{-2}, []float64{0.5, 2, 2, 2})
		add(classic.Powell(n), []float64{0.1, -inf, -inf, -inf, -inf}, []float64{inf})
		add(classic.Penalty(n), []float64{0.2, -inf, -inf, -inf, -inf, -inf}, []float64{inf})
		add(leastSquares(n), []float64{0}, []float64{inf})
		add(loadedString(n), []float64{-0.05}, []float64{0.05})
	}
	return all
}

// leastSquares is ½‖A·x − b‖², with correlated columns.
func leastSquares(n int) classic.Problem {
	rng := nprand.New(uint32(n))
	rows, b := make([][]float64, 2*n), nprand.Draw(2*n, rng.Normal)
	for i := range rows {
		rows[i] = nprand.Draw(n, rng.Normal)
		for j := 1; j < n; j++ {
			rows[i][j] = 0.9*rows[i][j-1] + 0.4*rows[i][j]
		}
		b[i] += floats.Sum(rows[i]) / 20
	}
	return classic.Problem{Name: "least-squares", Start: make([]float64, n), Objective: optim.ObjectiveFunc(func(x, grad []float64) (f float64, _ error) {
		clear(grad)
		for i, row := range rows {
			e := floats.Dot(row, x) - b[i]
			if f += e * e / 2; grad != nil {
				floats.AddScaled(grad, e, row)
			}
		}
		return f, nil
	})}
}

// loadedString is the energy of a string under a wavy load.
func loadedString(n int) classic.Problem {
	h := 1 / float64(n+1)
	return classic.Problem{Name: "string", Start: make([]float64, n), Objective: optim.ObjectiveFunc(func(x, grad []float64) (f float64, _ error) {
		for i, u := range x {
			pull, load := 2*u, 8*h*math.Sin(7*h*float64(i+1))
			if i > 0 {
				pull -= x[i-1]
			}
			if i < n-1 {
				pull -= x[i+1]
			}
			if f += u * (pull/(2*h) - load); grad != nil {
				grad[i] = pull/h - load
			}
		}
		return f, nil
	})}
}
