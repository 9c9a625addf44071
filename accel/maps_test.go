package accel_test

import (
	"math"
	"math/rand/v2"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// bratu is x − c·F(x) for F = −Δx − 2·exp(x) on 50 points. Its fixed point does not depend on c.
func bratu(c float64) precond.Func {
	return mapOf(func(dst, x []float64) {
		for i, v := range x {
			dst[i] = v - c*((2*v-at(x, i-1)-at(x, i+1))*51*51-2*math.Exp(v))
		}
	})
}

// tube couples a fluid to an elastic wall, whose displacement is x. The softer the wall, the more a sweep overshoots.
func tube(stiffness float64) precond.Func {
	const dz, dt = 0.02, 0.05
	return mapOf(func(dst, x []float64) {
		flux := []float64{0.1}
		for i, d := range x {
			if !(d > -1) { // the mesh has folded
				dst[0] = math.NaN()
				return
			}
			flux = append(flux, flux[i]-dz*((1+d)*(1+d)-1)/dt)
		}
		pressure := 0.0
		for i, d := range slices.Backward(x) {
			area := (1 + d) * (1 + d)
			pressure += (dz*(flux[i]+flux[i+1])/2/dt + (flux[i+1]*flux[i+1]-flux[i]*flux[i])/area) / area
			dst[i] = pressure / stiffness
		}
	})
}

// upwind is Jacobi for convection and diffusion: linear, and far from normal.
func upwind(share float64) precond.Func {
	return mapOf(func(dst, x []float64) {
		for i := range x {
			dst[i] = share*at(x, i-1) + (1-share)*at(x, i+1)
		}
		dst[0] += share
	})
}

// scalings is Sinkhorn's iteration on 30 scalings, and not their logarithms. Any multiple of a fixed point is one.
func scalings(seed uint64) precond.Func {
	const n = 30
	rng := rand.New(rand.NewPCG(seed, 0))
	var points [2 * n][2]float64
	for i := range points {
		points[i] = [2]float64{rng.Float64(), rng.Float64()}
	}
	var kernel [n][n]float64
	for k := range n * n {
		a, b := points[k/n], points[n+k%n]
		kernel[k/n][k%n] = math.Exp(-(math.Pow(a[0]-b[0], 2) + math.Pow(a[1]-b[1], 2)) / 0.01)
	}
	return mapOf(func(dst, u []float64) {
		var columns, rows [n]float64
		for k := range n * n {
			columns[k%n] += kernel[k/n][k%n] * u[k/n]
		}
		for k := range n * n {
			rows[k/n] += kernel[k/n][k%n] / columns[k%n]
		}
		for i, sum := range rows {
			dst[i] = 1 / sum
		}
	})
}

// contraction leads to x = 1, with rates from 0 to nearly 1.
func contraction(dst, x []float64) {
	for i, v := range x {
		rate := float64(i) / float64(len(x))
		dst[i] = rate*v + 1 - rate
	}
}

// seidel is Gauss–Seidel, and roughEnergy the f that it lowers, summed in single precision.
func seidel(dst, x []float64) {
	for i := range x {
		dst[i] = (at(dst, i-1) + at(x, i+1) + 0.01) / 2
	}
}

func roughEnergy(x []float64) (float64, error) {
	var f, left float32
	for _, v := range x {
		w := float32(v)
		f, left = f+(w-left)*(w-left)/2-0.01*w, w
	}
	return float64(f + left*left/2), nil
}

var tight = optim.Settings{StepTol: 1e-8}

func TestTheStepSizeDoesNotMatter(t *testing.T) {
	want := Must(iterate(t, bratu(1e-4), filled(50, 0), "plain", optim.Settings{StepTol: 1e-13, MaxIterations: 100_000})).X
	for c := 1e-8; c <= 1e4; c *= 1.7 {
		r := Must(iterate(t, bratu(c), filled(50, 0), "auto", optim.Settings{StepTol: 1e-6 * c}))
		if !r.Status.Converged() || r.Sweeps > 60 || !floats.EqualApprox(r.X, want, 1e-6) {
			t.Errorf("c = %g: %v", c, r)
		}
	}
}

func TestTheStepSizeDoesNotMatterWithAnObjective(t *testing.T) {
	energy := optim.ObjectiveFunc(func(x, grad []float64) (f float64, _ error) {
		for i, v := range x {
			pull, source := (2*v-at(x, i-1)-at(x, i+1))*51*51, 2*math.Exp(v)
			f += v*pull/2 - source
			if grad != nil {
				grad[i] = pull - source
			}
		}
		return f, nil
	})
	for _, f := range []optim.Objective{withoutGradient(energy), energy} {
		for _, c := range []float64{1e-8, 1e-6, 1e-2, 1, 1e4} {
			r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: bratu(c)}, filled(50, 0), accel.Auto{}, optim.Settings{StepTol: 1e-6 * c}))
			if !r.Status.Converged() || r.Sweeps > 60 || !Near(r.X[25], 0.328853, 1e-5) {
				t.Errorf("c = %g: %v", c, r)
			}
		}
	}
}

func TestASweepThatOvershootsIsShortened(t *testing.T) {
	for stiffness, want := range map[float64]float64{
		3: 0.0347, 1.5: 0.0462, 1: 0.0541, 0.6: 0.0652, 0.3: 0.0823, 0.2: 0.0931, 0.1: 0.112, 0.06: 0.127, 0.03: 0.146,
	} {
		for _, method := range []string{"auto", "shifted", "newton"} {
			if r := Must(iterate(t, tube(stiffness), filled(50, 0), method, tight)); !r.Status.Converged() || !Near(r.X[0], want, 0.005) {
				t.Errorf("%s, stiffness %g: %v at %.4g", method, stiffness, r, r.X[0])
			}
		}
	}
}

func TestTransportTakesLittleMoreThanPlain(t *testing.T) {
	for _, share := range []float64{1, 0.95, 0.8} {
		for _, n := range []int{100, 1000} {
			plain := Must(iterate(t, upwind(share), filled(n, 0), "plain", tight))
			r := Must(iterate(t, upwind(share), filled(n, 0), "auto", tight))
			if t.Logf("share %g, n = %d: %d sweeps, and plain %d", share, n, r.Sweeps, plain.Sweeps); !r.Status.Converged() || float64(r.Sweeps) > 1.2*float64(plain.Sweeps) {
				t.Error(r)
			}
		}
	}
}

func TestScalingsStayNearWherePlainEnds(t *testing.T) {
	// bothScalings holds u and v, whose fixed points lie on a hyperbola.
	bothScalings := func(seed uint64) optim.Preconditioner {
		q := scalings(seed)
		return precond.Func(func(dst, x []float64) error {
			for i, u := range x[:30] {
				dst[30+i] = 1 / u
			}
			return q(dst[:30], x[:30])
		})
	}
	s := optim.Settings{RelStepTol: 1e-10}
	for seed := range uint64(10) {
		for n, q := range map[int]optim.Preconditioner{30: scalings(seed), 60: bothScalings(seed)} {
			plain := Must(iterate(t, q, filled(n, 1.0/30), "plain", s))
			r := Must(iterate(t, q, filled(n, 1.0/30), "auto", s))
			ratios := floats.DivTo(make([]float64, 30), r.X[:30], plain.X[:30])
			least, most := floats.Min(ratios), floats.Max(ratios)
			if !r.Status.Converged() || r.Sweeps > plain.Sweeps/3 || least < 0.2 || most > 5 || most > 1.001*least {
				t.Errorf("seed %d, n = %d: %v, at %.3g to %.3g times the x of plain, which takes %d", seed, n, r, least, most, plain.Sweeps)
			}
		}
	}
}

func TestNoDriftAlongALineOfFixedPoints(t *testing.T) {
	for _, p := range instances()["sinkhorn"] {
		r := Must(iterate(t, p.Preconditioner, p.Start, "auto", optim.Settings{StepTol: p.StepTol}))
		if off, way := floats.Distance(r.X, p.Answer(), 2), floats.Distance(p.Start, p.Answer(), 2); off > way/4 {
			t.Errorf("it ends %.3g from where plain does, which has come %.3g", off, way)
		}
	}
}

// The multiplicative update for ½‖Ax − b‖² with x ≥ 0 works just as well below 0, where
// the least f is. Plain iteration never goes there.
func TestAVariableThatQKeepsPositiveEndsSo(t *testing.T) {
	for seed := range uint64(20) {
		const rows, n = 12, 6
		rng := rand.New(rand.NewPCG(seed, 1))
		a := mat.NewDense(rows, n, tabulate(rows*n, func(float64) float64 { return rng.Float64() }))
		b := mat.NewVecDense(rows, tabulate(rows, func(float64) float64 { return rng.Float64() }))
		var fit, above, below mat.VecDense
		above.MulVec(a.T(), b)
		q := mapOf(func(dst, x []float64) {
			fit.MulVec(a, mat.NewVecDense(n, x))
			below.MulVec(a.T(), &fit)
			floats.Div(floats.MulTo(dst, x, above.RawVector().Data), below.RawVector().Data)
		})
		f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
			fit.MulVec(a, mat.NewVecDense(n, x))
			fit.SubVec(&fit, b)
			if grad != nil {
				mat.NewVecDense(n, grad).MulVec(a.T(), &fit)
			}
			return mat.Dot(&fit, &fit) / 2, nil
		})
		plain := Must(iterate(t, q, filled(n, 1), "plain", optim.Settings{StepTol: 1e-11, MaxIterations: 1e6}))
		for form, given := range map[string]optim.Objective{"q": nil, "fq": withoutGradient(f), "fgq": f} {
			r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: given, Preconditioner: q}, filled(n, 1), accel.Auto{}, optim.Settings{StepTol: 1e-11}))
			if !r.Status.Converged() || floats.Min(r.X) < 0 || !floats.EqualApprox(r.X, plain.X, 1e-5) {
				t.Errorf("seed %d, %s: %v at %.3g, and plain at %.3g", seed, form, r, r.X, plain.X)
			}
		}
	}
}

func TestANoisySweepEndsAtItsFloor(t *testing.T) {
	named := regexp.MustCompile(`noise is about (\S+) in a sweep`)
	for _, method := range mapMethods {
		for _, size := range []float64{1e-9, 1e-6, 1e-3} {
			rng := rand.New(rand.NewPCG(7, 0))
			noisy := mapOf(func(dst, x []float64) {
				contraction(dst, x)
				for i := range dst {
					dst[i] += size * rng.NormFloat64()
				}
			})
			noise, reached := 10*size, 0 // over 100 variables
			s := optim.Settings{StepTol: 1e-12, Observer: func(it optim.Iteration, x []float64) error {
				if reached == 0 && floats.Distance(x, filled(100, 1), 2) < 100*noise {
					reached = it.Sweeps
				}
				return nil
			}}
			r := Must(iterate(t, noisy, filled(100, 0), method, s))
			match := named.FindStringSubmatch(r.Reason)
			if r.Status != optim.Stalled || match == nil || !Near(Must(strconv.ParseFloat(match[1], 64)), noise, 0.4) ||
				reached == 0 || r.Sweeps > 2*reached+150 {
				t.Errorf("%s, noise %g, near the floor after %d sweeps, %.2g from the answer: %v", method, noise, reached, floats.Distance(r.X, filled(100, 1), 2), r)
			}
		}
	}
}

func TestASweepInSinglePrecisionEndsSoon(t *testing.T) {
	single := mapOf(func(dst, x []float64) {
		for i, v := range x {
			dst[i] = v - 1e-4*float64((2*float32(v)-float32(at(x, i-1))-float32(at(x, i+1)))*51*51-2*float32(math.Exp(v)))
		}
	})
	r := Must(iterate(t, single, filled(50, 0), "auto", optim.Settings{StepTol: 1e-12}))
	if r.Status != optim.Stalled || r.Sweeps > 300 || r.StepNorm > 1e-7 || !strings.Contains(r.Reason, "q is imprecise") {
		t.Error(r)
	}
}

func TestTheNoiseOfFIsMeasured(t *testing.T) {
	withGradient := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
		for i := range grad {
			grad[i] = 2*x[i] - at(x, i-1) - at(x, i+1) - 0.01
		}
		return roughEnergy(x)
	})
	alone := Must(iterate(t, mapOf(seidel), filled(50, 0), "auto", tight))
	for _, f := range []optim.Objective{optim.ValueFunc(roughEnergy), withGradient} {
		for _, method := range []string{"auto", "shifted-f4", "anderson", "newton"} {
			r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: mapOf(seidel)}, filled(50, 0), Must(accel.Parse(method)), tight))
			if t.Log(method, r); !r.Status.Converged() || r.Sweeps > 4*alone.Sweeps || method == "auto" && !strings.Contains(r.Reason, "f is imprecise") {
				t.Errorf("%s: %v; with q alone, %d sweeps", method, r, alone.Sweeps)
			}
		}
	}
	for _, method := range []string{"auto", "ncg"} {
		if r := Must(optim.Minimize(t.Context(), optim.Problem{Objective: withGradient}, filled(50, 0), Must(accel.Parse(method)), optim.Settings{})); !r.Status.Converged() {
			t.Errorf("%s with no q: %v", method, r)
		}
	}
}

// The sweep of a regularised EM lowers the plain likelihood until it is almost at its fixed point, and then raises it.
func TestASweepThatDoesNotQuiteLowerF(t *testing.T) {
	for _, ridge := range []float64{1e-7, 1e-5, 1e-3} {
		q := precond.Func(func(dst, x []float64) error {
			err := MixtureEM(dst, x)
			dst[1], dst[2] = dst[1]+ridge, dst[2]-ridge
			return err
		})
		alone := Must(iterate(t, q, MixtureStart, "auto", tight))
		for _, c := range []struct{ unit, origin float64 }{{1, 0}, {1e-9, 0}, {1e9, 0}, {1, -1e6}, {1, Must(MixtureLoss(alone.X))}} {
			f := optim.ValueFunc(func(x []float64) (float64, error) { return c.unit * (Must(MixtureLoss(x)) - c.origin), nil })
			for _, method := range []string{"auto", "shifted-f4"} {
				r, _ := optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: q}, MixtureStart, Must(accel.Parse(method)), tight)
				if !r.Status.Converged() || r.Sweeps > 4*alone.Sweeps || !floats.EqualApprox(r.X, alone.X, 1e-5) {
					t.Errorf("%s with a ridge of %g, and f in %+v: %v at %v; with q alone, at %v", method, ridge, c, r, r.X, alone.X)
				}
			}
		}
	}
}

func TestAPreciseProblemIsNotCalledImprecise(t *testing.T) {
	NeedSpeed(t)
	for name, problems := range instances() {
		for _, method := range []string{"auto", "anderson", "nesterov"} {
			for _, p := range []optim.Problem{inForm(problems[0], "q"), problems[0].Problem} {
				r, _ := optim.Minimize(t.Context(), p, problems[0].Start, Must(accel.Parse(method)), optim.Settings{StepTol: problems[0].StepTol, MaxSweeps: 300})
				if strings.Contains(r.Reason, "imprecise") {
					t.Errorf("%s on %s: %v", method, name, r)
				}
			}
		}
	}
}
