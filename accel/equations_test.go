package accel_test

import (
	"fmt"
	"math"
	"regexp"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// An equation is F(x) = 0, with its usual start.
type equation struct {
	name  string
	start []float64
	F     func(dst, x []float64)
}

// at is xᵢ, and 0 beyond the ends.
func at(x []float64, i int) float64 {
	if i < 0 || i >= len(x) {
		return 0
	}
	return x[i]
}

func tabulate(n int, entry func(i float64) float64) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = entry(float64(i + 1))
	}
	return x
}

func filled(n int, v float64) []float64 { return slices.Repeat([]float64{v}, n) }

// equations are the fourteen systems of Moré, Garbow and Hillstrom (1981) in the 22
// sizes of their tests, less Chebyquad with eight variables, which has no root.
func equations() []equation {
	all := []equation{
		{"rosenbrock", []float64{-1.2, 1}, func(f, x []float64) { f[0], f[1] = 1-x[0], 10*(x[1]-x[0]*x[0]) }},
		{"powell-singular", []float64{3, -1, 0, 1}, func(f, x []float64) {
			f[0], f[1] = x[0]+10*x[1], math.Sqrt(5)*(x[2]-x[3])
			f[2], f[3] = math.Pow(x[1]-2*x[2], 2), math.Sqrt(10)*math.Pow(x[0]-x[3], 2)
		}},
		{"powell-badly-scaled", []float64{0, 1}, func(f, x []float64) {
			f[0], f[1] = 1e4*x[0]*x[1]-1, math.Exp(-x[0])+math.Exp(-x[1])-1.0001
		}},
		{"wood", []float64{-3, -1, -3, -1}, func(f, x []float64) {
			a, b := x[1]-x[0]*x[0], x[3]-x[2]*x[2]
			f[0], f[1] = -200*x[0]*a-(1-x[0]), 200*a+20.2*(x[1]-1)+19.8*(x[3]-1)
			f[2], f[3] = -180*x[2]*b-(1-x[2]), 180*b+20.2*(x[3]-1)+19.8*(x[1]-1)
		}},
		{"helical-valley", []float64{-1, 0, 0}, func(f, x []float64) {
			turns := math.Atan(x[1]/x[0]) / (2 * math.Pi)
			if x[0] < 0 {
				turns += 0.5
			}
			f[0], f[1], f[2] = 10*(x[2]-10*turns), 10*(math.Hypot(x[0], x[1])-1), x[2]
		}},
	}
	add := func(name string, F func(dst, x []float64), start func(i, n float64) float64, sizes ...int) {
		for _, n := range sizes {
			all = append(all, equation{fmt.Sprint(name, "-", n), tabulate(n, func(i float64) float64 { return start(i, float64(n)) }), F})
		}
	}
	parabola := func(i, n float64) float64 { return i / (n + 1) * (i/(n+1) - 1) }
	add("watson", watson, func(_, _ float64) float64 { return 0 }, 6, 9)
	add("chebyquad", chebyquad, func(i, n float64) float64 { return i / (n + 1) }, 5, 6, 7, 9)
	add("brown", brownAlmostLinear, func(_, _ float64) float64 { return 0.5 }, 10, 30, 40)
	add("boundary-value", boundaryValue, parabola, 10)
	add("integral", integralEquation, parabola, 1, 10)
	add("trigonometric", trigonometric, func(_, n float64) float64 { return 1 / n }, 10)
	add("variably-dimensioned", variablyDimensioned, func(i, n float64) float64 { return 1 - i/n }, 10)
	add("broyden-tridiagonal", broydenTridiagonal, func(_, _ float64) float64 { return -1 }, 10)
	add("broyden-banded", broydenBanded, func(_, _ float64) float64 { return -1 }, 10)
	return all
}

// watson is the gradient of half the sum of squares of that name.
func watson(f, x []float64) {
	clear(f)
	for i := 1; i <= 29; i++ {
		t, value, slope := float64(i)/29, 0.0, 0.0
		for _, c := range slices.Backward(x) {
			value, slope = value*t+c, slope*t+value
		}
		misfit, power := slope-value*value-1, 1/t
		for k := range f {
			f[k] += power * (float64(k) - 2*t*value) * misfit
			power *= t
		}
	}
	last := x[1] - x[0]*x[0] - 1
	f[0], f[1] = f[0]+x[0]*(1-2*last), f[1]+last
}

func chebyquad(f, x []float64) {
	clear(f)
	for _, v := range x {
		before, value := 1.0, 2*v-1
		for i := range f {
			f[i] += value / float64(len(x))
			before, value = value, 2*(2*v-1)*value-before
		}
	}
	for i := 2; i <= len(f); i += 2 {
		f[i-1] += 1 / float64(i*i-1)
	}
}

func brownAlmostLinear(f, x []float64) {
	copy(f, x)
	floats.AddConst(floats.Sum(x)-float64(len(x)+1), f)
	f[len(f)-1] = floats.Prod(x) - 1
}

func boundaryValue(f, x []float64) {
	h := 1 / float64(len(x)+1)
	for i, v := range x {
		f[i] = 2*v - at(x, i-1) - at(x, i+1) + h*h*math.Pow(v+h*float64(i+1)+1, 3)/2
	}
}

func integralEquation(f, x []float64) {
	h := 1 / float64(len(x)+1)
	for i := range f {
		f[i] = x[i]
		for j, v := range x {
			s, t := h*float64(i+1), h*float64(j+1)
			f[i] += h / 2 * min(s, t) * (1 - max(s, t)) * math.Pow(v+t+1, 3)
		}
	}
}

func trigonometric(f, x []float64) {
	common := 0.0
	for _, v := range x {
		common += 1 - math.Cos(v)
	}
	for i, v := range x {
		f[i] = common + float64(i+1)*(1-math.Cos(v)) - math.Sin(v)
	}
}

func variablyDimensioned(f, x []float64) {
	sum := 0.0
	for i, v := range x {
		sum += float64(i+1) * (v - 1)
	}
	for i, v := range x {
		f[i] = v - 1 + float64(i+1)*sum*(1+2*sum*sum)
	}
}

func broydenTridiagonal(f, x []float64) {
	for i, v := range x {
		f[i] = (3-2*v)*v - at(x, i-1) - 2*at(x, i+1) + 1
	}
}

func broydenBanded(f, x []float64) {
	for i, v := range x {
		f[i] = v*(2+5*v*v) + 1
		for j := i - 5; j <= i+1; j++ {
			if j != i {
				f[i] -= at(x, j) * (1 + at(x, j))
			}
		}
	}
}

func (e equation) times(c float64) optim.Preconditioner {
	return precond.Root(func(dst, x []float64) error {
		e.F(dst, x)
		floats.Scale(c, dst)
		return nil
	})
}

func (e equation) norm(x []float64) float64 {
	value := make([]float64, len(x))
	e.F(value, x)
	return floats.Norm(value, 2)
}

func TestTheClassicSystemsAreSolvedWithEitherSign(t *testing.T) {
	for _, method := range []string{"auto", "newton"} {
		var sweeps geometricMean
		solved, all := 0, equations()
		for _, e := range all {
			var ends [][]float64
			for _, sign := range []float64{1, -1} {
				r := Must(iterate(t, e.times(sign), e.start, method, tight))
				if r.Status.Converged() != (e.norm(r.X) <= tight.StepTol) {
					t.Errorf("%s on %s: %v, where ‖F‖ is %g", method, e.name, r, e.norm(r.X))
				} else if r.Status.Converged() {
					solved++
					sweeps.add(float64(r.Sweeps))
				}
				ends = append(ends, r.X)
			}
			if !floats.EqualApprox(ends[0], ends[1], 1e-3) {
				t.Errorf("%s on %s: %v with one sign, and %v with the other", method, e.name, ends[0], ends[1])
			}
		}
		if t.Logf("%s solves %d of %d, in %.0f sweeps", method, solved, 2*len(all), sweeps.value()); 6*solved < 5*2*len(all) {
			t.Fail()
		}
	}
}

func TestTheScaleOfFDoesNotMatter(t *testing.T) {
	// On the others the way is long or F jumps, and rounding alone can change the count.
	wellPosed := regexp.MustCompile("rosenbrock|boundary|integral|variably|broyden")
	for _, method := range []string{"auto", "shifted", "newton"} {
		for _, e := range slices.DeleteFunc(equations(), func(e equation) bool { return !wellPosed.MatchString(e.name) }) {
			want := Must(iterate(t, e.times(1), e.start, method, tight))
			for _, c := range []float64{1e-200, -1e-30, 3e-9, -7, 1e12, -1e200} {
				r := Must(iterate(t, e.times(c), e.start, method, optim.Settings{StepTol: 1e-8 * math.Abs(c)}))
				if !r.Status.Converged() || !floats.EqualApprox(r.X, want.X, 1e-6) || r.Sweeps > 2*want.Sweeps {
					t.Errorf("%s on %g times %s: %v, and unscaled %v", method, c, e.name, r, want)
				}
			}
		}
	}
}

func TestNoRootIsSaidSo(t *testing.T) {
	for _, method := range []string{"auto", "newton", "anderson"} {
		for _, e := range []equation{
			{"chebyquad-8", tabulate(8, func(i float64) float64 { return i / 9 }), chebyquad},
			{"x² + 1", []float64{3}, func(f, x []float64) { f[0] = x[0]*x[0] + 1 }},
			{"a constant", []float64{0, 0}, func(f, _ []float64) { f[0], f[1] = 1, 2 }},
		} {
			if r, _ := iterate(t, e.times(1), e.start, method, optim.Settings{StepTol: 1e-8, MaxSweeps: 2000}); r.Status.Converged() || floats.HasNaN(r.X) {
				t.Errorf("%s on %s: %v", method, e.name, r)
			}
		}
	}
}

func TestAnEquationMayStartOnItsBounds(t *testing.T) {
	// An acid, its ion and a proton are in equilibrium.
	e := equation{F: func(f, x []float64) { f[0], f[1], f[2] = x[0]+x[1]-1, x[1]-x[2], x[1]*x[2]-0.1*x[0] }}
	for _, method := range []string{"auto", "newton"} {
		for _, sign := range []float64{1, -1} {
			for _, x0 := range [][]float64{{1, 0, 0}, {0, 0, 0}} {
				p := optim.Problem{Preconditioner: e.times(sign)}.WithBounds(filled(3, 0), nil)
				if r := Must(optim.Minimize(t.Context(), p, x0, Must(accel.Parse(method)), optim.Settings{})); !r.Status.Converged() || !Near(r.X[1], (math.Sqrt(0.41)-0.1)/2, 1e-7) {
					t.Errorf("%s, sign %g, from %v: %v at %v", method, sign, x0, r, r.X)
				}
			}
		}
	}
}

func TestBoundsPickARootAndMakeNone(t *testing.T) {
	e := equation{F: func(f, x []float64) { f[0], f[1] = x[0]*x[0]-4, math.Log(x[1])-x[0] }}
	for _, method := range []string{"auto", "newton"} {
		for _, sign := range []float64{1, -1} {
			solve := func(upper float64) optim.Result {
				p := optim.Problem{Preconditioner: e.times(sign)}.WithBounds([]float64{0, 1}, []float64{upper, math.Inf(1)})
				r, _ := optim.Minimize(t.Context(), p, []float64{0.5, 1}, Must(accel.Parse(method)), optim.Settings{MaxSweeps: 500})
				return r
			}
			if r := solve(10); !r.Status.Converged() || !floats.EqualApprox(r.X, []float64{2, math.Exp(2)}, 1e-7) {
				t.Errorf("%s, sign %g: %v at %v", method, sign, r, r.X)
			}
			if r := solve(1); r.Status.Converged() {
				t.Errorf("%s, sign %g: %v at %v, where there is no root", method, sign, r, r.X)
			}
		}
	}
}
