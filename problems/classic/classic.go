// Package classic has standard smooth test problems of any size: those of De
// Sterck, "Steepest descent preconditioning for nonlinear GMRES optimization"
// (2013), most of which come from Moré, Garbow and Hillstrom (1981).
//
// Each function takes the number of variables, and rounds it up to the next one
// that its problem allows.
package classic

import (
	"fmt"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/optim"
)

// A Problem is an objective and its usual start. It holds no state, so one
// serves many runs at once.
type Problem struct {
	Name      string          // such as "rosenbrock"
	Objective optim.Objective // with a gradient
	Start     []float64       // the customary one, or zeros
	Minimum   float64         // the least f, or NaN where no formula gives it
}

// All returns every problem, with about n variables.
func All(n int) []Problem {
	return []Problem{Quadratic(n), Paraboloid(n), RotatedParaboloid(n), Rosenbrock(n), Brown(n), Powell(n), Trigonometric(n), Penalty(n)}
}

// newProblem repeats pattern to make the start. f always has a gradient to fill.
func newProblem(name string, n int, pattern []float64, minimum float64, f func(x, grad []float64) float64) Problem {
	start := slices.Repeat(pattern, (max(n, 1)+len(pattern)-1)/len(pattern))
	return Problem{name, optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		if grad == nil {
			grad = make([]float64, len(x))
		}
		if len(x) != len(start) || len(grad) != len(start) {
			return 0, fmt.Errorf("classic: %s has %d variables, not %d and a gradient of %d", name, len(start), len(x), len(grad))
		}
		return f(x, grad), nil
	}), start, minimum}
}

// Quadratic is 1 + ½ yᵀDy, where y = x − 1 and D = diag(1, …, n).
func Quadratic(n int) Problem { return bowl("quadratic", n, 0, false) }

// Paraboloid is [Quadratic] in the bent coordinates yᵢ − 10y₁², for i > 1.
func Paraboloid(n int) Problem { return bowl("paraboloid", n, 10, false) }

// RotatedParaboloid is [Paraboloid] with D turned by a reflection, so that it
// couples all variables.
func RotatedParaboloid(n int) Problem { return bowl("rotated-paraboloid", n, 10, true) }

func bowl(name string, n int, bend float64, rotated bool) Problem {
	reflect := func(y []float64) {
		if rotated {
			floats.AddConst(-2*floats.Sum(y)/float64(len(y)), y)
		}
	}
	return newProblem(name, n, []float64{0}, 1, func(x, grad []float64) float64 {
		y, first := grad, x[0]-1
		for i := range x {
			y[i] = x[i] - 1 - bend*first*first
		}
		y[0] = first
		reflect(y)
		f := 1.0
		for i, v := range y {
			grad[i] = float64(i+1) * v
			f += v * grad[i] / 2
		}
		reflect(grad)
		grad[0] -= 2 * bend * first * floats.Sum(grad[1:])
		return f
	})
}

// Rosenbrock is the extended function: 100(b − a²)² + (1 − a)² for each pair (a, b).
func Rosenbrock(n int) Problem {
	return newProblem("rosenbrock", n, []float64{-1.2, 1}, 0, func(x, grad []float64) (f float64) {
		for i := 0; i < len(x); i += 2 {
			a, valley := x[i], x[i+1]-x[i]*x[i]
			f += 100*valley*valley + (1-a)*(1-a)
			grad[i], grad[i+1] = -400*a*valley-2*(1-a), 200*valley
		}
		return f
	})
}

// Powell is the extended function whose Hessian is singular at the minimiser:
// (a + 10b)² + 5(c − d)² + (b − 2c)⁴ + 10(a − d)⁴ for each four variables.
func Powell(n int) Problem {
	return newProblem("powell", n, []float64{3, -1, 0, 1}, 0, func(x, grad []float64) (f float64) {
		for i := 0; i < len(x); i += 4 {
			p, q, r, s := x[i]+10*x[i+1], x[i+2]-x[i+3], x[i+1]-2*x[i+2], x[i]-x[i+3]
			r3, s3 := r*r*r, s*s*s
			f += p*p + 5*q*q + r3*r + 10*s3*s
			grad[i], grad[i+1], grad[i+2], grad[i+3] = 2*p+40*s3, 20*p+4*r3, 10*q-8*r3, -10*q-40*s3
		}
		return f
	})
}

// Brown is the almost linear function: (Πx − 1)² plus (xᵢ + Σx − n − 1)² for each i < n. It
// also has a stationary point with f = 1.
func Brown(n int) Problem {
	return newProblem("brown", n, []float64{0.5}, 0, func(x, grad []float64) float64 {
		last, excess := len(x)-1, floats.Sum(x)-float64(len(x))
		product := 1.0
		for i, v := range x {
			grad[i], product = product, product*v
		}
		f, total := (product-1)*(product-1), 0.0
		for i, after := last, 1.0; i >= 0; i, after = i-1, after*x[i] {
			if grad[i] *= 2 * (product - 1) * after; i < last {
				term := x[i] - 1 + excess
				f, total, grad[i] = f+term*term, total+term, grad[i]+2*term
			}
		}
		floats.AddConst(2*total, grad)
		return f
	})
}

// Trigonometric is Σᵢ (n − Σcos x + i(1 − cos xᵢ) − sin xᵢ)². It has many local minima.
func Trigonometric(n int) Problem {
	return newProblem("trigonometric", n, []float64{1 / float64(max(n, 1))}, 0, func(x, grad []float64) (f float64) {
		common, total := 0.0, 0.0
		for _, v := range x {
			common += 1 - math.Cos(v)
		}
		for i, v := range x {
			sin, cos := math.Sincos(v)
			term := common + float64(i+1)*(1-cos) - sin
			f, total, grad[i] = f+term*term, total+term, 2*term*(float64(i+1)*sin-cos)
		}
		for i, v := range x {
			grad[i] += 2 * total * math.Sin(v)
		}
		return f
	})
}

// Penalty is penalty function I: 1e-5·‖x − 1‖² + (‖x‖² − ¼)².
func Penalty(n int) Problem {
	p := newProblem("penalty", n, []float64{0}, math.NaN(), func(x, grad []float64) float64 {
		excess := floats.Dot(x, x) - 0.25
		f := excess * excess
		for i, v := range x {
			f, grad[i] = f+1e-5*(v-1)*(v-1), 2e-5*(v-1)+4*excess*v
		}
		return f
	})
	for i := range p.Start {
		p.Start[i] = float64(i + 1)
	}
	return p
}
