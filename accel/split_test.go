package accel_test

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/ncg"
	"github.com/nlprec/nlprec/accel/ngmres"
	"github.com/nlprec/nlprec/accel/squarem"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
	"github.com/nlprec/nlprec/problems/iterations"
)

// A part is one process's variables, from lo to hi−1 of n.
type part struct {
	optim.Reducer
	rank, lo, hi, n int
}

// inParts runs a process for each interval between the edges.
func inParts(edges []int, process func(part)) {
	Together(len(edges)-1, func(rank int, r optim.Reducer) {
		process(part{r, rank, edges[rank], edges[rank+1], edges[len(edges)-1]})
	})
}

func (p part) own(x []float64) []float64 {
	if x == nil {
		return nil
	}
	return slices.Clone(x[p.lo:p.hi])
}

func (p part) gather(x []float64) ([]float64, error) {
	whole := make([]float64, p.n)
	copy(whole[p.lo:], x)
	return whole, p.AllReduce(whole)
}

// of returns this process's share of a problem. It gathers x, so any problem will do.
func (p part) of(whole optim.Problem) (own optim.Problem) {
	out := make([]float64, p.n)
	if whole.Preconditioner != nil {
		own.Preconditioner = precond.Func(func(dst, x []float64) error {
			all, err := p.gather(x)
			err = errors.Join(err, whole.Preconditioner.Apply(out, all))
			copy(dst, out[p.lo:])
			return err
		})
	}
	if whole.Objective != nil {
		own.Objective = optim.ObjectiveFunc(func(x, grad []float64) (float64, error) {
			all, err := p.gather(x)
			if err != nil || grad == nil {
				return Must(whole.Objective.Evaluate(all, nil)), err
			}
			defer copy(grad, out[p.lo:])
			return whole.Objective.Evaluate(all, out)
		})
		if _, valueOnly := whole.Objective.(optim.ValueFunc); valueOnly {
			own.Objective = withoutGradient(own.Objective)
		}
	}
	return own
}

// A splitCase makes its problem anew for each process, as one may keep scratch space.
type splitCase struct {
	problem      func() optim.Problem
	x0           []float64
	lower, upper []float64
	settings     optim.Settings
}

// solve returns the result with the whole x. With no edges, x is not split.
func (c splitCase) solve(t *testing.T, method string, edges ...int) (optim.Result, error) {
	a := Must(accel.Parse(method))
	if edges == nil {
		return optim.Minimize(t.Context(), c.problem().WithBounds(c.lower, c.upper), c.x0, a, c.settings)
	}
	results, errs := make([]optim.Result, len(edges)-1), make([]error, len(edges)-1)
	inParts(edges, func(p part) {
		s := c.settings
		s.Split, s.Scale = p.Reducer, p.own(s.Scale)
		results[p.rank], errs[p.rank] = optim.Minimize(t.Context(), p.of(c.problem()).WithBounds(p.own(c.lower), p.own(c.upper)), p.own(c.x0), a, s)
	})
	whole := results[0]
	for rank, r := range results[1:] {
		whole.X = append(whole.X, r.X...)
		if r.String() != results[0].String() || errors.Is(errs[rank+1], ErrOutOfStep) {
			t.Errorf("%s on %v: %v, but in another process %v", method, edges, results[0], r)
		}
	}
	return whole, errs[0]
}

func TestASplitRunIsTheWholeOne(t *testing.T) {
	const n = 12
	bowl := classic.Quadratic(n)
	upper := filled(n, math.Inf(1))
	upper[1], upper[2] = 0.5, 0.7 // so only one process has any
	for form, problem := range map[string]func() optim.Problem{
		"q": func() optim.Problem { return optim.Problem{Preconditioner: precond.GradientStep(bowl.Objective, 0.08)} },
		"f": func() optim.Problem { return optim.Problem{Objective: bowl.Objective} },
		"fq": func() optim.Problem {
			return optim.Problem{Objective: withoutGradient(bowl.Objective), Preconditioner: precond.GradientStep(bowl.Objective, 0.08)}
		},
		"fgq": func() optim.Problem {
			return optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 0.08)}
		},
	} {
		for _, method := range []string{"plain", "auto", "shifted", "shifted-f4", "anderson", "anderson-LS", "nesterov", "nesterov-RX-SN", "nesterov-LS", "lbfgs", "lbfgs-LP-LS", "newton"} {
			for _, c := range []splitCase{
				{problem: problem, x0: bowl.Start},
				{problem: problem, x0: bowl.Start, upper: upper, settings: optim.Settings{StepTolInf: 1e-8, GradTolInf: 1e-7, Scale: tabulate(n, math.Sqrt)}},
			} {
				want, refusal := c.solve(t, method)
				one, _ := c.solve(t, method, 0, n)
				three, err := c.solve(t, method, 0, 5, 5, n)
				if refusal != nil {
					WantError(t, err, refusal.Error())
					continue
				}
				if one.String() != want.String() || !slices.Equal(one.X, want.X) {
					t.Errorf("%s, %s: %v in one process, and unsplit %v", method, form, one, want)
				}
				if work := three.Sweeps + three.Evaluations; !three.Status.Converged() || !floats.EqualApprox(three.X, want.X, 1e-5) || !Near(float64(work), float64(want.Sweeps+want.Evaluations), 0.15) {
					t.Errorf("%s, %s: %v in three processes, and unsplit %v", method, form, three, want)
				}
			}
		}
	}
}

func TestEveryIterationCanBeSplitAnywhere(t *testing.T) {
	NeedSpeed(t)
	rng := rand.New(rand.NewPCG(24, 0))
	var ratio geometricMean
	for _, family := range iterations.All() {
		if isField(family.Name) && family.Name != "y-fsi" {
			continue
		}
		p := instances()[family.Name][1]
		n := len(p.Start)
		c := splitCase{problem: func() optim.Problem { return inForm(Must(family.New(0, 1)), "q") }, x0: p.Start, settings: optim.Settings{StepTol: 0.99 * p.StepTol}}
		edges := []int{0, rng.IntN(n + 1), rng.IntN(n + 1), n}
		slices.Sort(edges)
		want, got := Must(c.solve(t, "auto")), Must(c.solve(t, "auto", edges...))
		ratio.add(float64(got.Sweeps) / float64(want.Sweeps))
		if !got.Status.Converged() || p.Right(want.X) && !p.Right(got.X) && family.Name != "nmf-mu" { // which has many minima
			t.Errorf("%s on %v: %v, and unsplit %v", family.Name, edges, got, want)
		}
	}
	if t.Logf("%.3f of the unsplit sweeps", ratio.value()); !Near(ratio.value(), 1, 0.05) {
		t.Fail()
	}
}

func TestScalingsAndConservedSumsCanBeSplit(t *testing.T) {
	walk := mapOf(func(dst, x []float64) {
		clear(dst)
		dst[0], dst[29] = x[0], x[29]
		for i := 1; i < 29; i++ {
			dst[i-1], dst[i], dst[i+1] = dst[i-1]+x[i]/4, dst[i]+x[i]/2, dst[i+1]+x[i]/4
		}
	})
	for _, q := range []optim.Preconditioner{scalings(0), walk} {
		c := splitCase{problem: func() optim.Problem { return optim.Problem{Preconditioner: q} }, x0: filled(30, 1.0/30), settings: optim.Settings{RelStepTol: 1e-10}}
		want, got := Must(c.solve(t, "auto")), Must(c.solve(t, "auto", 0, 0, 11, 30))
		if !got.Status.Converged() || floats.Distance(got.X, want.X, 2) > 1e-3*floats.Norm(want.X, 2) || floats.Min(got.X) < 0 {
			t.Errorf("%v, and unsplit %v", got, want)
		}
	}
}

// A tally counts the messages of a run.
type tally struct {
	optim.Reducer
	messages, longest int
}

func (c *tally) AllReduce(x []float64) error {
	c.messages, c.longest = c.messages+1, max(c.longest, len(x))
	return c.Reducer.AllReduce(x)
}

func TestAnIterationSendsFewSmallMessages(t *testing.T) {
	longest := 0
	for _, n := range []int{100, 2000} {
		inParts([]int{0, n / 3, n}, func(p part) {
			counted := &tally{Reducer: p.Reducer}
			var sent []int
			before := 0
			s := optim.Settings{Split: counted, Observer: func(it optim.Iteration, _ []float64) error {
				sent, before = append(sent, counted.messages-before), counted.messages
				return nil
			}}
			r := Must(optim.Minimize(t.Context(), p.of(optim.Problem{Preconditioner: mapOf(contraction)}), p.own(filled(n, 0)), accel.Auto{}, s))
			if p.rank > 0 {
				return
			}
			t.Logf("n = %d: %d messages of up to %d numbers in %d iterations; the first take %v", n, counted.messages, counted.longest, r.Iterations, sent[:4])
			if !r.Status.Converged() || counted.messages > 3*r.Iterations || slices.Max(sent[3:]) > 4 || longest > 0 && counted.longest != longest {
				t.Error(r, sent)
			}
			longest = counted.longest
		})
	}
}

func TestAllProcessesEndTogether(t *testing.T) {
	broken := errors.New("broken here")
	type process struct {
		problem  optim.Problem
		x0       []float64
		method   string
		settings optim.Settings
		cancel   func()
	}
	// at has f, q or the observer do something after some calls.
	after := func(calls int, do func() error) func() error {
		return func() error {
			if calls--; calls != 0 {
				return nil
			}
			return do()
		}
	}
	inQ := func(p *process, event func() error) {
		q := p.problem.Preconditioner
		p.problem.Preconditioner = precond.Func(func(dst, x []float64) error { return errors.Join(q.Apply(dst, x), event()) })
	}
	inF := func(p *process, change func(f float64) (float64, error)) {
		p.problem.Objective = altered(p.problem.Objective, func(f float64, _ []float64) (float64, error) { return change(f) })
	}
	inObserver := func(p *process, event func() error) {
		p.settings.Observer = func(optim.Iteration, []float64) error { return event() }
	}
	fail := func() error { return broken }
	for name, c := range map[string]struct {
		spoil  func(*process)
		status optim.Status
		words  string
	}{
		"q fails":       {func(p *process) { inQ(p, after(4, fail)) }, optim.Failed, "broken here"},
		"q fails first": {func(p *process) { inQ(p, fail) }, optim.Failed, "broken here"},
		"f fails": {func(p *process) {
			event := after(3, fail)
			inF(p, func(f float64) (float64, error) { return f, event() })
		}, optim.Failed, "broken here"},
		"f is a share":                  {func(p *process) { inF(p, func(f float64) (float64, error) { return f / 2, nil }) }, optim.Failed, "each returns the whole f"},
		"the observer fails":            {func(p *process) { inObserver(p, after(2, fail)) }, optim.Failed, "broken here"},
		"the observer fails at the end": {func(p *process) { inObserver(p, after(7, fail)) }, optim.Failed, "broken here"},
		"the observer stops":            {func(p *process) { inObserver(p, after(2, func() error { return optim.ErrStop })) }, optim.Stopped, ""},
		"the context is cancelled":      {func(p *process) { inQ(p, after(3, func() error { p.cancel(); return nil })) }, optim.Cancelled, "canceled"},
		"the time is up":                {func(p *process) { p.settings.MaxTime = 1 }, optim.TimeLimit, ""},
		"a point is outside the domain": {func(p *process) { inQ(p, after(3, func() error { return optim.ErrDomain })) }, optim.IterationLimit, ""},
		"the start is bad":              {func(p *process) { p.x0[0] = math.NaN() }, optim.Failed, "entry 0 of the start"},
		"the scale is bad":              {func(p *process) { p.settings.Scale = []float64{1} }, optim.Failed, "Settings.Scale"},
		"the method is another":         {func(p *process) { p.method = "nesterov-S1" }, optim.Failed, "the processes differ"},
		"the tolerance is another":      {func(p *process) { p.settings.StepTol = 1 }, optim.Failed, "the processes differ"},
		"there is a projection":         {func(p *process) { p.problem = p.problem.WithProjection(func([]float64) {}) }, optim.Failed, "a projection cannot go"},
	} {
		for _, method := range []string{"auto", "shifted", "anderson", "nesterov", "lbfgs", "newton-w2"} {
			bowl := classic.Quadratic(40)
			inParts([]int{0, 10, 40, 40}, func(own part) {
				ctx, cancel := context.WithCancel(t.Context())
				defer cancel()
				whole := optim.Problem{Objective: bowl.Objective, Preconditioner: precond.GradientStep(bowl.Objective, 0.02)}
				p := process{own.of(whole), own.own(bowl.Start), method, optim.Settings{Split: own.Reducer, MaxIterations: 6}, cancel}
				if own.rank == 1 {
					c.spoil(&p)
				}
				r, err := optim.Minimize(ctx, p.problem, p.x0, Must(accel.Parse(p.method)), p.settings)
				if r.Status != c.status || (err == nil) != (c.words == "") || err != nil && !strings.Contains(err.Error(), c.words) || errors.Is(err, ErrOutOfStep) {
					t.Errorf("%s, %s, process %d: %v; %v", name, method, own.rank, r, err)
				}
			})
		}
	}
}

// renamed is a method of the user's, whose sums are unknown.
type renamed struct{ optim.Accelerator }

func (renamed) String() string { return "mine" }

func TestWhatCannotBeSplitIsRefusedByName(t *testing.T) {
	bowl := classic.Quadratic(4)
	inParts([]int{0, 2, 4}, func(p part) {
		own, s := p.of(optim.Problem{Objective: bowl.Objective}), optim.Settings{Split: p.Reducer}
		for _, a := range []optim.Accelerator{ngmres.Method{}, ncg.Method{}, squarem.Method{}, renamed{accel.Auto{}}} {
			WantError(t, ErrorOf(optim.Minimize(t.Context(), own, p.own(bowl.Start), a, s)), a.String()+": it cannot go with Settings.Split")
		}
		own.Objective = optim.Sum(own.Objective, p.Reducer)
		WantError(t, ErrorOf(optim.Minimize(t.Context(), own, p.own(bowl.Start), accel.Auto{}, s)), "such as a Sum")
		WantError(t, ErrorOf(optim.NewMixer(nil, accel.Auto{}, s)), "the start is empty")
	})
}

func TestASplitMixerKeepsAHistoryAndEndsTogether(t *testing.T) {
	whole := loadedTube(rand.New(rand.NewPCG(0, 24)))
	want, _ := whole.meanSweeps(t, new(optim.History))
	inParts([]int{0, 300, 300, 1000}, func(p part) {
		s := loadedTube(rand.New(rand.NewPCG(0, 24)))
		x, settings, mean := p.own(s.start), optim.Settings{StepTol: s.tolerance, History: new(optim.History), Split: p.Reducer}, 0.0
		// mix leaves the loop after so many sweeps.
		mix := func(q optim.Preconditioner, sweeps int) optim.Result {
			m, own := Must(optim.NewMixer(x, accel.Auto{}, settings)), p.of(optim.Problem{Preconditioner: q}).Preconditioner
			for more := true; more; more = m.Next(x) {
				if err := own.Apply(x, slices.Clone(x)); err != nil {
					t.Error(err)
				}
				if sweeps--; sweeps == 0 {
					break
				}
			}
			m.Close()
			settings.History = throughBytes(settings.History)
			return Must(m.Result())
		}
		for k := range solves {
			mean += float64(mix(s.at(float64(k)/solves), -1).Sweeps) / solves
		}
		if !Near(mean, want, 0.05) {
			t.Errorf("%.2f sweeps a solve, and unsplit %.2f", mean, want)
		}
		for _, sweeps := range []int{1, 3} {
			if p.rank > 0 {
				sweeps = -1
			}
			if r := mix(s.at(0.5), sweeps); r.Status != optim.Stopped {
				t.Errorf("process %d: %v", p.rank, r)
			}
		}
	})
}
