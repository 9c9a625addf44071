package accel_test

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	lapack "gonum.org/v1/gonum/lapack/gonum"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// A series is a map for each of its solves.
type series struct {
	start     []float64
	tolerance float64
	at        func(t float64) optim.Preconditioner // from 0 to 1
}

const solves = 50

// loadedTube is y-fsi, with a swelling inflow and a pressure pulse that moves along the wall.
func loadedTube(rng *rand.Rand) series {
	const n, dz, dt, coupling = 1000, 1e-3, 0.05, 100
	phase, inflow := 6*rng.Float64(), 0.05+0.05*rng.Float64()
	stiffness := tabulate(n, func(i float64) float64 { return 3 * (1 + 0.3*math.Sin(phase+9*(i-1)*dz)) })
	flux, diagonal, beside := make([]float64, n+1), make([]float64, n), make([]float64, n)
	return series{filled(n, 0), 1e-8, func(t float64) optim.Preconditioner {
		load := tabulate(n, func(i float64) float64 { return 0.01 * math.Exp(-math.Pow((i*dz-t)/0.2, 2)) })
		return mapOf(func(dst, x []float64) {
			if !(floats.Min(x) > -1) {
				dst[0] = math.NaN()
				return
			}
			flux[0] = inflow * (1 + 0.2*math.Sin(2*math.Pi*t))
			for i, v := range x {
				flux[i+1] = flux[i] - dz*((1+v)*(1+v)-1)/dt
			}
			pressure := 0.0
			for i, v := range slices.Backward(x) {
				area := (1 + v) * (1 + v)
				pressure += (dz*(flux[i]+flux[i+1])/2/dt + (flux[i+1]*flux[i+1]-flux[i]*flux[i])/area) / area
				dst[i], diagonal[i], beside[i] = pressure+load[i], stiffness[i]+2*coupling, -coupling
			}
			lapack.Implementation{}.Dptsv(n, 1, diagonal, beside, dst, 1)
		})
	}}
}

// marketShares is the family blp, as an outer optimisation moves the spread of the tastes.
func marketShares(rng *rand.Rand) series {
	const consumers, features, products = 100, 3, 25
	normal := func(float64) float64 { return rng.NormFloat64() }
	tastes, traits := tabulate(consumers*features, normal), tabulate(products*features, normal)
	sharesAt := func(t float64) func(dst, utility []float64) {
		spread, appeal := [features]float64{2 - 0.3*t, 2 + 0.3*t*t, 2 + 0.2*math.Sin(3*t)}, make([]float64, products)
		weights := make([]float64, consumers*products)
		for k := range weights {
			for f, s := range spread {
				weights[k] += s * tastes[k/products*features+f] * traits[k%products*features+f]
			}
			weights[k] = math.Exp(weights[k])
		}
		return func(dst, utility []float64) {
			for j, v := range utility {
				appeal[j] = math.Exp(v)
			}
			clear(dst)
			for row := range slices.Chunk(weights, products) {
				floats.AddScaled(dst, 1/(consumers*(1+floats.Dot(row, appeal))), row)
			}
			floats.Mul(dst, appeal)
		}
	}
	observed := make([]float64, products)
	sharesAt(0)(observed, tabulate(products, func(float64) float64 { return rng.NormFloat64() - 2 }))
	return series{filled(products, -2), 1e-10, func(t float64) optim.Preconditioner {
		shares := sharesAt(t)
		return mapOf(func(dst, utility []float64) {
			shares(dst, utility)
			for j, share := range dst {
				dst[j] = utility[j] + math.Log(observed[j]/share)
			}
		})
	}}
}

// jumping has nothing in common from one solve to the next, not even the length of its step.
func jumping(rng *rand.Rand) series {
	const n = 30
	return series{filled(n, 0), 1e-9, func(float64) optim.Preconditioner {
		rates, centre := tabulate(n, func(float64) float64 { return math.Pow(10, -2*rng.Float64()) }), tabulate(n, func(float64) float64 { return rng.NormFloat64() })
		length := math.Pow(10, 4*rng.Float64()-2)
		return mapOf(func(dst, x []float64) {
			for i, v := range x {
				off := v - centre[i]
				dst[i] = v - length*rates[i]*(off+0.3*math.Sin(off))
			}
		})
	}}
}

// meanSweeps solves each map from the answer to the one before.
func (s series) meanSweeps(t *testing.T, history *optim.History) (mean float64, end []float64) {
	x := s.start
	for k := range solves {
		r := Must(iterate(t, s.at(float64(k)/solves), x, "auto", optim.Settings{StepTol: s.tolerance, History: history}))
		if !r.Status.Converged() {
			t.Errorf("solve %d: %v", k, r)
		}
		x, mean = r.X, mean+float64(r.Sweeps)/solves
	}
	return mean, x
}

func TestAHistoryShortensRelatedSolves(t *testing.T) {
	for _, c := range []struct {
		name         string
		build        func(*rand.Rand) series
		sweeps, part float64 // at most
	}{{"a moving load", loadedTube, 6, 1}, {"market shares", marketShares, 100, 0.7}, {"jumps", jumping, 1000, 1.3}} {
		var with, without geometricMean
		for seed := range uint64(3) {
			alone, want := c.build(rand.New(rand.NewPCG(seed, 24))).meanSweeps(t, nil)
			carried, got := c.build(rand.New(rand.NewPCG(seed, 24))).meanSweeps(t, new(optim.History))
			with.add(carried)
			without.add(alone)
			if !floats.EqualApprox(got, want, 1e-4) {
				t.Errorf("%s: the answers differ by %g", c.name, floats.Distance(got, want, 2))
			}
		}
		if t.Logf("%s: %.1f sweeps a solve, and %.1f with no history", c.name, with.value(), without.value()); with.value() > min(c.sweeps, c.part*without.value()) {
			t.Fail()
		}
	}
}

func throughBytes(h *optim.History) *optim.History {
	var read optim.History
	if err := read.UnmarshalBinary(Must(h.MarshalBinary())); err != nil {
		panic(err)
	}
	return &read
}

func TestASavedHistoryIsACheckpoint(t *testing.T) {
	for _, name := range []string{"y-fsi", "blp", "bratu-gs", "gmm-em", "lasso-ista"} {
		for _, limit := range []optim.Settings{{MaxSweeps: 10}, {MaxIterations: 9}} {
			var broken, unbroken geometricMean
			for _, p := range instances()[name] {
				s := limit
				s.StepTol, s.History = p.StepTol, new(optim.History)
				r, sweeps := optim.Result{X: p.Start}, 0
				for !r.Status.Converged() && sweeps < 1000 {
					r = Must(iterate(t, p.Preconditioner, r.X, "auto", s))
					sweeps, s.History = sweeps+r.Sweeps, throughBytes(s.History)
				}
				if !p.Right(r.X) {
					t.Errorf("%s: %v", name, r)
				}
				broken.add(float64(sweeps))
				unbroken.add(float64(Must(iterate(t, p.Preconditioner, p.Start, "auto", optim.Settings{StepTol: p.StepTol})).Sweeps))
			}
			if t.Logf("%s: %.1f sweeps in stretches of 10, and %.1f unbroken", name, broken.value(), unbroken.value()); broken.value() > 1.3*unbroken.value() {
				t.Fail()
			}
		}
	}
}

func TestARunGoesOnFromAnObserversCheckpoint(t *testing.T) {
	const saved = 12
	var history *optim.History
	var from []float64
	s := optim.Settings{MaxIterations: saved + 3, History: new(optim.History)}
	s.Observer = func(it optim.Iteration, x []float64) error {
		if it.Index == saved {
			history, from = throughBytes(s.History), slices.Clone(x)
		}
		return nil
	}
	want := Must(iterate(t, bratu(1), filled(50, 0), "auto", s))
	got := Must(iterate(t, bratu(1), from, "auto", optim.Settings{MaxIterations: 3, History: history}))
	if !floats.EqualApprox(got.X, want.X, 1e-8) {
		t.Errorf("it is %g from the unbroken run", floats.Distance(got.X, want.X, 2))
	}
}

func TestAHistoryOutlastsChangesInHowTheProblemIsWritten(t *testing.T) {
	rng := rand.New(rand.NewPCG(0, 24))
	s, history := loadedTube(rng), new(optim.History)
	x, sweeps := s.start, 0
	for k := range 20 {
		// A Scale near 1, another window, and the Mixer in turn.
		settings := optim.Settings{StepTol: s.tolerance, History: history, Scale: filled(len(x), 1+float64(k%3))}
		m := Must(optim.NewMixer(x, Must(accel.Parse([]string{"auto", "shifted"}[k%2])), settings))
		defer m.Close()
		q, image := s.at(float64(k)/solves), slices.Clone(x)
		for more := true; more; more = m.Next(x) {
			if err := q.Apply(image, x); err != nil {
				t.Fatal(err)
			}
			copy(x, image)
		}
		r := Must(m.Result())
		if !r.Status.Converged() {
			t.Error(r)
		}
		if k >= 10 {
			sweeps += r.Sweeps
		}
	}
	if sweeps > 10*7 {
		t.Errorf("%d sweeps in the last ten solves", sweeps)
	}
}

func TestAHistoryServesEquationsAndObjectives(t *testing.T) {
	for name, build := range map[string]func(t float64) optim.Problem{
		"an equation": func(t float64) optim.Problem {
			return optim.Problem{Preconditioner: precond.Root(func(f, x []float64) error {
				boundaryValue(f, x)
				floats.AddConst(t/100, f)
				return nil
			})}
		},
		"with a gradient": func(t float64) optim.Problem {
			f := optim.ObjectiveFunc(func(x, grad []float64) (f float64, _ error) {
				for i, v := range x {
					pull := 2*v - at(x, i-1) - at(x, i+1)
					f, grad[i] = f+v*(pull/2-1-t), pull-1-t
				}
				return f, nil
			})
			return optim.Problem{Objective: f, Preconditioner: precond.GradientStep(f, 0.25)}
		},
	} {
		var total [2]int
		for i, history := range []*optim.History{nil, {}} {
			x := filled(20, 0)
			for k := range 10 {
				r := Must(optim.Minimize(t.Context(), build(float64(k)/10), x, accel.Auto{}, optim.Settings{StepTol: 1e-8, History: history}))
				if x, total[i] = r.X, total[i]+r.Sweeps; !r.Status.Converged() {
					t.Errorf("%s: %v", name, r)
				}
			}
		}
		if t.Log(name, total); 10*total[1] > 7*total[0] {
			t.Fail()
		}
	}
}

func TestAHistoryThatCannotServeIsNamed(t *testing.T) {
	s := optim.Settings{History: new(optim.History)}
	for _, method := range []string{"plain", "anderson", "nesterov", "squarem", "newton"} {
		WantError(t, ErrorOf(iterate(t, bratu(1e-4), filled(50, 0), method, s)), "keeps no History")
	}
	WantError(t, ErrorOf(optim.Minimize(t.Context(), optim.Problem{Objective: classic.Quadratic(2).Objective}, filled(2, 0), accel.Auto{}, s)), "keeps no History")
	Must(iterate(t, bratu(1e-4), filled(50, 0), "auto", s))
	before := Must(s.History.MarshalBinary())
	WantError(t, ErrorOf(iterate(t, bratu(1e-4), filled(49, 0), "auto", s)), "History is of 50 variables, and the start has 49")
	if !slices.Equal(before, Must(s.History.MarshalBinary())) {
		t.Error("a refused run has changed the history")
	}
}
