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
	Team *team.Team

	// Start returns start k, and may call warmUp to prepare it.
	Start func(k int, warmUp WarmUp) []float64
	// Idle reports whether the model at x has parts that do nothing.
	Idle func(x []float64) bool
	// Nudge moves x a little, and gives such parts new values.
	Nudge func(x []float64, rng *rand.Rand)
}

// WarmUp runs the accelerator on p from each of the starts, for some iterations that no
// observer sees, and returns the end with the lowest f.
type WarmUp func(p optim.Problem, iterations int, starts ...[]float64) []float64

// A start is all that is done from one starting point, in one or more calls of Minimize.
// Its result is that of a single run: counts add up, and the trace goes on.
type start struct {
	*Search
	k        int
	settings optim.Settings
	result   optim.Result
	err      error

	began   bool
	jumped  bool    // the next call begins at a new iterate
	paused  bool    // the last call ended at the search's wish
	halfway float64 // f at half of the iterations
	escapes int
}

// advance goes on for about so many iterations in all, or to the end if that is 0.
func (st *start) advance(ctx context.Context, f Fitter, a optim.Accelerator, pause int) {
	// A sweep gives up a little after the limit, so the run's own clock tells the reason.
	const afterTheLimit = 20 * time.Millisecond
	halting, cancel := ctx, func() {}
	if limit := st.settings.MaxTime; limit > 0 && ctx != nil {
		halting, cancel = context.WithTimeout(ctx, limit-st.result.Elapsed+afterTheLimit)
	}
	defer cancel()
	if st.Shared == nil && ctx != nil { // processes cannot leave a sweep one by one
		defer f.Team.HaltOn(halting)()
	}
	if !st.began {
		began := time.Now()
		st.result.X = f.Start(st.k, func(p optim.Problem, iterations int, starts ...[]float64) []float64 {
			return st.warmUp(ctx, p, a, iterations, starts)
		})
		st.result.Elapsed += time.Since(began)
	}
	st.minimize(ctx, f, a, pause)
	for st.escapesSaddle(f) {
		st.minimize(ctx, f, a, 0)
	}
}

// warmUp counts its sweeps and evaluations, and takes at most an eighth of each limit.
func (st *start) warmUp(ctx context.Context, p optim.Problem, a optim.Accelerator, iterations int, starts [][]float64) []float64 {
	const wellEnough = 1e-7
	limits, share := &st.settings, 8*len(starts)
	s := optim.Settings{
		RelFTol: wellEnough, MaxIterations: min(iterations, cmp.Or(limits.MaxIterations, iterations)), Threads: limits.Threads,
		MaxSweeps: limits.MaxSweeps / share, MaxEvaluations: limits.MaxEvaluations / share, MaxTime: limits.MaxTime / time.Duration(share),
	}
	tooTight := s.MaxSweeps == 0 && limits.MaxSweeps > 0 || s.MaxEvaluations == 0 && limits.MaxEvaluations > 0 || s.MaxTime == 0 && limits.MaxTime > 0
	if tooTight {
		return starts[0]
	}
	best := optim.Result{X: starts[0], F: math.Inf(1)}
	for _, x := range starts {
		r, _ := optim.Minimize(ctx, p, x, a, s) // an error comes again in the run itself
		st.result.Sweeps, st.result.Evaluations = st.result.Sweeps+r.Sweeps, st.result.Evaluations+r.Evaluations
		if kernel.Finite(r.F) && r.F < best.F {
			best = r
		}
	}
	return best.X
}

func (st *start) minimize(ctx context.Context, f Fitter, a optim.Accelerator, pause int) {
	before, s := st.result, st.settings
	if st.jumped {
		before.Iterations++
	}
	if st.began {
		s.MaxIterations = max(cmp.Or(s.MaxIterations, defaultIterations)-before.Iterations, 1)
	}
	s.MaxSweeps, s.MaxEvaluations, s.MaxTime = left(s.MaxSweeps, before.Sweeps), left(s.MaxEvaluations, before.Evaluations), left(s.MaxTime, before.Elapsed)
	pausing := pause > 0 && pause < cmp.Or(st.settings.MaxIterations, defaultIterations)
	if pausing {
		s.MaxIterations = max(pause-before.Iterations, 1)
	}
	s.Trace, s.Observer = false, st.observer(before, pause/2)

	r, err := optim.Minimize(ctx, f.Problem, before.X, a, s)
	r.Iterations, r.Sweeps, r.Evaluations = r.Iterations+before.Iterations, r.Sweeps+before.Sweeps, r.Evaluations+before.Evaluations
	r.Elapsed, r.Trace = r.Elapsed+before.Elapsed, st.result.Trace
	st.result, st.err, st.began, st.jumped, st.paused = r, err, true, false, pausing && r.Status == optim.IterationLimit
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

// observer passes one call's iterations on as those of the whole start.
func (st *start) observer(before optim.Result, halfway int) func(optim.Iteration, []float64) error {
	repeatsFirst := st.began && !st.jumped
	return func(it optim.Iteration, x []float64) error {
		if it.Index == 0 && !st.began { // later calls keep to this start's gradient
			st.settings.GradTol, st.settings.RelGradTol = max(st.settings.GradTol, st.settings.RelGradTol*it.GradNorm), 0
		}
		if it.Index == 0 && repeatsFirst {
			return nil
		}
		it.Index, it.Sweeps, it.Evaluations, it.Elapsed = it.Index+before.Iterations, it.Sweeps+before.Sweeps, it.Evaluations+before.Evaluations, it.Elapsed+before.Elapsed
		if it.Index == halfway {
			st.halfway = it.F
		}
		if st.settings.Trace {
			st.result.Trace = append(st.result.Trace, it)
		}
		return st.observe(it, x)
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
	// maxEscapes bounds the saddles that one start leaves.
	maxEscapes = 16
)

// mayBeSaddle reports whether a run has converged at once, or with parts that do nothing.
// Data with a symmetry or many zeros has such points, where the gradient is 0 and f is not least.
func (st *start) mayBeSaddle(f Fitter) bool {
	r := &st.result
	if !r.Status.Converged() || st.relError(*r) <= Exact {
		return false
	}
	return r.Iterations <= atOnce || f.Idle(r.X)
}

// canProbe reports whether the limits leave room for an escape.
func (st *start) canProbe() bool {
	r, s := &st.result, &st.settings
	allows := func(limit, count int) bool { return limit <= 0 || count < limit }
	return st.escapes < maxEscapes && allows(s.MaxIterations, r.Iterations+1) &&
		allows(s.MaxSweeps, r.Sweeps+probeSweeps) && allows(s.MaxEvaluations, r.Evaluations+probeSweeps)
}

// escapesSaddle moves to a lower f, if sweeps from near a suspect point find one.
func (st *start) escapesSaddle(f Fitter) bool {
	if !st.canProbe() || !st.mayBeSaddle(f) {
		return false
	}
	r := &st.result
	x, y := slices.Clone(r.X), make([]float64, len(r.X))
	st.escapes++
	f.Nudge(x, rand.New(rand.NewPCG(uint64(st.k), uint64(st.escapes))))
	for range probeSweeps {
		if f.Preconditioner.Apply(y, x) != nil || !AllFinite(y) {
			return false
		}
		x, y = y, x
	}
	if value, err := f.Objective.Evaluate(x, nil); err != nil || !(value < r.F-clearGain*st.Scale) {
		return false
	}
	r.X, r.Sweeps, r.Evaluations, st.jumped = x, r.Sweeps+probeSweeps, r.Evaluations+1, true
	return true
}

// canReach reports whether a paused start may still come down to a given f: at
// its recent rate, over several times its length.
func (st *start) canReach(f float64) bool {
	const optimism = 8
	return st.result.F-f <= optimism*math.Abs(st.halfway-st.result.F)
}
