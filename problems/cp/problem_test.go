package cp

import (
	"math"
	"runtime"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
	"github.com/nlprec/nlprec/tensor"
)

var shapes = [][]int{
	{7, 9}, {1, 1}, {2, 3, 4, 5, 6}, {1, 13, 1}, {5, 1, 7, 1}, {1, 1, 9, 4}, {11, 13, 17}, {3, 70, 67},
	{300, 2, 3}, {2, 3, 1100}, {3, 400, 2}, {9, 8, 7, 6}, {2, 2, 2, 2, 2, 2, 2}, {40, 30, 64},
}

// plainLoops returns f and its gradient, cell by cell.
func plainLoops(t *tensor.Dense, rank int, ridge float64, x []float64) (f float64, grad []float64) {
	shape := t.Shape()
	f, grad = ridge/2*floats.Dot(x, x), floats.ScaleTo(make([]float64, len(x)), ridge, x)
	entries := make([][]int, rank)
	for index := range Indices(shape) {
		residual := -t.At(index...)
		if math.IsNaN(residual) {
			continue
		}
		product := func(r, skip int) float64 {
			p := 1.0
			for n, e := range entries[r] {
				if n != skip {
					p *= x[e]
				}
			}
			return p
		}
		for r := range rank {
			offset := 0
			entries[r] = entries[r][:0]
			for n, size := range shape {
				entries[r], offset = append(entries[r], offset+r*size+index[n]), offset+rank*size
			}
			residual += product(r, -1)
		}
		f += residual * residual / 2
		for r := range rank {
			for n, e := range entries[r] {
				grad[e] += residual * product(r, n)
			}
		}
	}
	return f, grad
}

// withHoles loses about a share of its cells, but not the first.
func withHoles(t *tensor.Dense, share float64) *tensor.Dense {
	rng, observed := nprand.New(9), make([]bool, len(t.Data()))
	for i := range observed {
		observed[i] = i == 0 || rng.Uniform() > share
	}
	return Must(t.Masked(observed))
}

func TestAgreesWithPlainLoops(t *testing.T) {
	OnEveryKernel(t, func(t *testing.T) {
		for k, shape := range shapes {
			dense := Gaussian(1, shape...)
			for kind, data := range []tensor.Tensor{dense, Sparse(dense), withHoles(dense, 0.45)} {
				truth, rank, ridge := dense, []int{1, 3, 7, 13}[(k+kind)%4], float64(k%2)
				if kind == 2 {
					truth = data.(*tensor.Dense)
				}
				p := Must(NewProblem(data, rank, Options{Ridge: ridge}))
				check := func(where string, x []float64) (float64, []float64) {
					t.Helper()
					grad := make([]float64, len(x))
					f, value := Must(p.Evaluate(x, grad)), Must(p.Evaluate(x, nil))
					want, wantGrad := plainLoops(truth, rank, ridge, x)
					if slack := 1e-11*want + 100*p.loss.Noise(); !(math.Abs(f-want)+math.Abs(value-want) <= slack) || !(floats.Distance(grad, wantGrad, 2) <= 1e3*slack) {
						t.Fatalf("%v, kind %d, rank %d, %s: f = %g, want %g; the gradient is off by %g", shape, kind, rank, where, f, want, floats.Distance(grad, wantGrad, 2))
					}
					return want, wantGrad
				}
				rng := nprand.New(2)
				x, dir := nprand.Draw(p.layout.Len(), rng.Normal), nprand.Draw(p.layout.Len(), rng.Normal)
				before, _ := check("at the start", x)

				if along := p.Traits().Line; along != nil {
					rise, slope := Must(along(x, dir))(0.3)
					f, grad := check("on a line", floats.AddScaledTo(make([]float64, len(x)), x, 0.3, dir))
					if !Near(before+rise, f, 1e-10) || !Near(slope, floats.Dot(grad, dir), 1e-9) {
						t.Fatalf("%v, kind %d: the line gives %g with slope %g, want %g and %g", shape, kind, before+rise, slope, f, floats.Dot(grad, dir))
					}
				}

				swept := make([]float64, len(x))
				if err := p.Apply(swept, x); err != nil {
					t.Fatal(err)
				}
				// Without a ridge to upset it, balancing keeps the last mode's gradient at zero.
				after, grad := check("after a sweep", swept)
				if last := p.layout.Factor(grad, len(shape)-1).Data; after > before || ridge == 0 && floats.Norm(last, 2) > 1e-7*(1+before) {
					t.Fatalf("%v, kind %d: a sweep took f from %g to %g, and left a gradient of %g", shape, kind, before, after, floats.Norm(last, 2))
				}
			}
		}
	})
}

func run(t *testing.T, p *Problem, method string, iterations int) optim.Result {
	s := optim.Settings{GradTol: 1e-300, MaxIterations: iterations}
	return Must(optim.Minimize(t.Context(), optim.Problem{Objective: p, Preconditioner: p}, p.Start(), Must(accel.Parse(method)), s))
}

func passes(p *Problem) int { return p.loss.(interface{ Passes() int }).Passes() }

func TestPassesOverTheTensor(t *testing.T) {
	data, _, _, _ := Collinear{Shape: []int{40, 40, 96}, Rank: 4, Congruence: 0.9, Noise: 1}.Generate()
	for method, perIteration := range map[string]float64{"plain": 2, "nesterov": 2, "auto": 2, "ncg": 3, "lbfgs": 3, "nesterov-LS": 3, "ngmres": 4} {
		p := Must(NewProblem(data, 4, Options{}))
		r := run(t, p, method, 40)
		// A few more go to the start, to refreshing and to refused steps.
		if made := float64(passes(p)); made > perIteration*float64(r.Sweeps)+7 {
			t.Errorf("%s: %g passes for %v", method, made, r)
		}
		if want, _ := plainLoops(data, 4, 0, r.X); !Near(r.F, want, 1e-11) {
			t.Errorf("%s: f drifted to %v from %v", method, r.F, want)
		}
	}
}

func TestTrialsOfALineSearchMakeNoPass(t *testing.T) {
	p := Must(NewProblem(Gaussian(1, 9, 8, 7, 6), 3, Options{}))
	line := Must(p.Traits().Line(p.Start(), p.Start()))
	before := passes(p)
	if line(1); passes(p) != before {
		t.Error("a trial read the tensor")
	}
}

func TestSameBitsOnAnyThreads(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	dense := Gaussian(1, 60, 70, 80)
	for i, data := range []tensor.Tensor{dense, Gaussian(1, 40, 900, 12), Sparse(Gaussian(1, 30, 40, 50)), withHoles(Gaussian(1, 30, 40, 50), 0.1)} {
		for _, method := range []string{"auto", "ncg"} {
			want := run(t, Must(NewProblem(data, 5, Options{Threads: 1})), method, 6).X
			for threads := 2; threads <= 4; threads++ {
				if got := run(t, Must(NewProblem(data, 5, Options{Threads: threads})), method, 6).X; !slices.Equal(got, want) {
					t.Errorf("tensor %d, %s: %d threads differ from one", i, method, threads)
				}
			}
		}
	}
}

func TestIterationsDoNotAllocate(t *testing.T) {
	dense := Gaussian(1, 12, 13, 70)
	for i, data := range []tensor.Tensor{dense, Gaussian(1, 9, 8, 7, 6), Sparse(dense), withHoles(dense, 0.1)} {
		for _, method := range []string{"plain", "auto", "nesterov", "lbfgs", "ngmres"} {
			p := Must(NewProblem(data, 5, Options{Threads: 1, Nonnegative: method == "nesterov"}))
			if n := SteadyAllocations(t, optim.Problem{Objective: p, Preconditioner: p}, p.Start(), Must(accel.Parse(method)), 12, 15); n != 0 {
				t.Errorf("tensor %d, %s: %d allocations", i, method, n)
			}
		}
	}
}

func TestRoot(t *testing.T) {
	for n := 1; n <= 32; n++ {
		for _, v := range []float64{1e-300, 0.3, 1, 7, 1e300} {
			if got := kruskal.Root(v, n); !Near(got, math.Pow(v, 1/float64(n)), 1e-13) {
				t.Errorf("root %d of %g: %g", n, v, got)
			}
		}
	}
}
