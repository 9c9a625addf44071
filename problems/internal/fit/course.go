package fit

import (
	"cmp"
	"context"
	"math"
	"math/rand/v2"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
)

// A Fitter is a model's problem, with what the search needs to know of it. It
// serves one run at a time.
type Fitter struct {
	optim.Problem
	Threads *team.Team

	// Start returns start k, and may call ease to prepare it.
	Start func(k int, ease Ease) []float64
	// Idle reports whether the model at x has parts that do nothing.
	Idle func(x []float64) bool
	// Nudge moves x a little, and gives such parts new values.
	Nudge func(x []float64, rng *rand.Rand)
}

// Ease runs the accelerator from x for some iterations that no observer sees.
type Ease func(x []float64, iterations int) []float64

// A course is all that is done from one start, in one or more legs. Its result is
// that of a single run: counts add up, and the trace goes on.
type course struct {
	*Search
	k        int
	settings optim.Settings
	result   optim.Result
	err      error

	began   bool
	jumped  bool    // the next leg starts from a new iterate
	paused  bool    // the last leg ended at the search's wish
	halfway float64 // f at half of the iterations
	escapes int
}

// run goes on for about so many iterations in all, or to the end if that is 0.
func (c *course) run(ctx context.Context, f Fitter, a optim.Accelerator, pause int) {
	// A sweep gives up a little after the limit, so the run's own clock tells the reason.
	const afterTheLimit = 20 * time.Millisecond
	halting, cancel := ctx, func() {}
	if limit := c.settings.MaxTime; limit > 0 && ctx != nil {
		halting, cancel = context.WithTimeout(ctx, limit-c.result.Elapsed+afterTheLimit)
	}
	defer cancel()
	if c.Shared == nil && ctx != nil { // processes cannot leave a sweep one by one
		defer f.Threads.HaltOn(halting)()
	}
	if !c.began {
		began := time.Now()
		c.result.X = f.Start(c.k, func(x []float64, iterations int) []float64 { return c.ease(ctx, f, a, x, iterations) })
		c.result.Elapsed += time.Since(began)
	}
	for c.leg(ctx, f, a, pause); c.escapesSaddle(f); {
		c.leg(ctx, f, a, 0)
	}
}

// ease counts its sweeps and evaluations, and takes at most a small share of each limit.
func (c *course) ease(ctx context.Context, f Fitter, a optim.Accelerator, x []float64, iterations int) []float64 {
	const share, wellEnough = 8, 1e-7
	limits := &c.settings
	s := optim.Settings{
		RelFTol: wellEnough, MaxIterations: min(iterations, cmp.Or(limits.MaxIterations, iterations)), Threads: limits.Threads,
		MaxSweeps: limits.MaxSweeps / share, MaxEvaluations: limits.MaxEvaluations / share, MaxTime: limits.MaxTime / share,
	}
	if s.MaxSweeps == 0 && limits.MaxSweeps > 0 || s.MaxEvaluations == 0 && limits.MaxEvaluations > 0 || s.MaxTime == 0 && limits.MaxTime > 0 {
		return x
	}
	r, _ := optim.Minimize(ctx, f.Problem, x, a, s) // an error comes again in the run itself
	c.result.Sweeps, c.result.Evaluations = c.result.Sweeps+r.Sweeps, c.result.Evaluations+r.Evaluations
	if !kernel.Finite(r.F) {
		return x
	}
	return r.X
}

func (c *course) leg(ctx context.Context, f Fitter, a optim.Accelerator, pause int) {
	before, s := c.result, c.settings
	if c.jumped {
		before.Iterations++
	}
	if c.began {
		s.MaxIterations = max(cmp.Or(s.MaxIterations, defaultIterations)-before.Iterations, 1)
	}
	s.MaxSweeps, s.MaxEvaluations, s.MaxTime = left(s.MaxSweeps, before.Sweeps), left(s.MaxEvaluations, before.Evaluations), left(s.MaxTime, before.Elapsed)
	pausing := pause > 0 && pause < cmp.Or(c.settings.MaxIterations, defaultIterations)
	if pausing {
		s.MaxIterations = max(pause-before.Iterations, 1)
	}
	s.Trace, s.Observer = false, c.observer(before, pause/2)

	r, err := optim.Minimize(ctx, f.Problem, before.X, a, s)
	r.Iterations, r.Sweeps, r.Evaluations = r.Iterations+before.Iterations, r.Sweeps+before.Sweeps, r.Evaluations+before.Evaluations
	r.Elapsed, r.Trace = r.Elapsed+before.Elapsed, c.result.Trace
	c.result, c.err, c.began, c.jumped, c.paused = r, err, true, false, pausing && r.Status == optim.IterationLimit
}

// defaultIterations is optim's own default.
const defaultIterations = 10_000

// left returns what remains of a limit, where 0 is none.
func left[T int | time.Duration](limit, used T) T {
	if limit <= 0 {
		return limit
	}
	return max(limit-used, 1)
}

// observer passes a leg's iterations on as those of the whole course.
func (c *course) observer(before optim.Result, halfway int) func(optim.Iteration, []float64) error {
	repeatsFirst := c.began && !c.jumped
	return func(it optim.Iteration, x []float64) error {
		if it.Index == 0 && !c.began { // later legs keep to this start's gradient
			c.settings.GradTol, c.settings.RelGradTol = max(c.settings.GradTol, c.settings.RelGradTol*it.GradNorm), 0
		}
		if it.Index == 0 && repeatsFirst {
			return nil
		}
		it.Index, it.Sweeps, it.Evaluations, it.Elapsed = it.Index+before.Iterations, it.Sweeps+before.Sweeps, it.Evaluations+before.Evaluations, it.Elapsed+before.Elapsed
		if it.Index == halfway {
			c.halfway = it.F
		}
		if c.settings.Trace {
			c.result.Trace = append(c.result.Trace, it)
		}
		return c.observe(it, x)
	}
}

const (
	// probeSweeps is enough for a nudge to have died down at a minimum, and to have
	// led well below a point that is none.
	probeSweeps = 8
	// clearGain is a share of the Scale, far above the noise in f.
	clearGain = 1e-10
	// atOnce is the iterations of a run that has merely scaled its start.
	atOnce = 2
	// maxEscapes bounds the saddles that one course leaves.
	maxEscapes = 16
)

// escapesSaddle looks at a run that has converged at once, or with parts
// that do nothing. Data with a symmetry or many zeros has such points, where the
// gradient is 0 and f is not least. If sweeps from nearby find a lower f, it moves there.
func (c *course) escapesSaddle(f Fitter) bool {
	r, s := &c.result, &c.settings
	spent := func(count, limit int) bool { return limit > 0 && count+probeSweeps >= limit }
	if !r.Status.Converged() || c.escapes == maxEscapes || c.relError(*r) <= Exact ||
		spent(r.Sweeps, s.MaxSweeps) || spent(r.Evaluations, s.MaxEvaluations) || s.MaxIterations > 0 && r.Iterations+2 > s.MaxIterations ||
		r.Iterations > atOnce && !f.Idle(r.X) {
		return false
	}
	x, y := slices.Clone(r.X), make([]float64, len(r.X))
	c.escapes++
	f.Nudge(x, rand.New(rand.NewPCG(uint64(c.k), uint64(c.escapes))))
	for range probeSweeps {
		if f.Preconditioner.Apply(y, x) != nil || !AllFinite(y) {
			return false
		}
		x, y = y, x
	}
	if value, err := f.Objective.Evaluate(x, nil); err != nil || !(value < r.F-clearGain*c.Scale) {
		return false
	}
	r.X, r.Sweeps, r.Evaluations, c.jumped = x, r.Sweeps+probeSweeps, r.Evaluations+1, true
	return true
}

// canReach reports whether a paused course may still come down to a given f: at
// its recent rate, over several times its length.
func (c *course) canReach(f float64) bool {
	const optimism = 8
	return c.result.F-f <= optimism*math.Abs(c.halfway-c.result.F)
}
