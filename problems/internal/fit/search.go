package fit

import (
	"cmp"
	"context"
	"errors"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
)

// A Search runs an accelerator from one start or many, and keeps the best run.
//
// Starts go in batches, and a batch in rounds of growing length. After each round,
// those that cannot win are given up. All decisions are taken between rounds, so
// they do not depend on which thread finishes first.
type Search struct {
	Fitter
	// Fork, if set, returns a fresh Fitter on so many threads, which may run beside others.
	Fork func(threads int) (Fitter, error)
	// Shared is the reducer of a problem that several processes work on.
	Shared optim.Reducer

	Starts   int
	Auto     bool // Starts is then a cap
	Settings optim.Settings
	GradTol  float64       // for settings with no tolerance
	Spent    time.Duration // on the first start, before the search

	// Floor is the f of an exact fit, and Scale about twice the way from there to the f
	// of no fit at all. For least squares, they are 0 and the data's squared norm.
	Floor, Scale float64
	// Error tells users how well a run fits. The default is the relative error of least squares.
	Error func(optim.Result) float64

	watching sync.Mutex
	stop     error // from the observer
}

// An Outcome is the best run, and how the others did.
type Outcome struct {
	optim.Result
	Errors []float64 // the error where each start ended, or was given up
	Best   int       // the index of this run among them
	AtBest int       // how many of them ended at the best f
}

const (
	// batch is the starts that compete at once. If a first batch all reach one
	// fit, a better one is unlikely.
	batch = 16
	// Otherwise a search with Auto takes at least fewestStarts, which miss a minimum that
	// one start in six finds less than once in 300 times. It ends when the best
	// has been found enoughFinds times, or at the cap.
	fewestStarts, enoughFinds, defaultCap = 32, 4, 128
	// firstRound is the iterations before any start is given up. Each round doubles them.
	firstRound = 100
)

// Run returns the lowest run. An error, or a stop by the observer, skips the starts that remain.
func (s *Search) Run(ctx context.Context, a optim.Accelerator) (Outcome, error) {
	t := &s.Settings
	if [...]float64{t.GradTol, t.RelGradTol, t.GradTolPerVar, t.GradTolInf, t.StepTol, t.RelStepTol, t.StepTolInf, t.RelFTol} == [8]float64{} {
		t.GradTol = s.GradTol
	}
	total, together := max(s.Starts, 1), 2*batch // fewer pauses keep the threads busy
	if s.Auto {
		total, together = cmp.Or(s.Starts, defaultCap), batch
	}
	if s.Error == nil {
		s.Error = s.relError
	}
	if total == 1 {
		s.Fork = nil
	}
	var o Outcome
	var ends []float64
	for len(ends) < total && !(s.Auto && o.settles()) {
		courses := make([]*course, min(together, total-len(ends)))
		for i := range courses {
			courses[i] = &course{Search: s, k: len(ends) + i, settings: s.Settings}
		}
		if len(ends) == 0 {
			courses[0].result.Elapsed = s.Spent
		}
		halted := s.race(ctx, a, courses, slices.Min(append([]float64{math.Inf(1)}, ends...)))
		for _, c := range courses {
			if !c.began || c.k > 0 && math.IsNaN(c.result.F) {
				continue
			}
			if ends, o.Errors = append(ends, c.result.F), append(o.Errors, s.Error(c.result)); c.k == 0 || c.beats(o.Result) {
				o.Result, o.Best = c.result, len(ends)-1
			}
		}
		if o.AtBest = s.countAt(o.F, ends); halted != nil {
			o.Status, o.Reason = halted.result.Status, halted.result.Reason
			return o, halted.err
		}
	}
	return o, nil
}

func (o *Outcome) settles() bool {
	return len(o.Errors) > 0 && o.AtBest == len(o.Errors) || len(o.Errors) >= fewestStarts && o.AtBest >= enoughFinds
}

// countAt counts the values of f whose relative errors agree with the best one's to five digits.
func (s *Search) countAt(best float64, ends []float64) (count int) {
	const digits = 2e-5
	for _, f := range ends {
		if f-best <= max(digits*math.Abs(best-s.Floor), Exact*Exact*s.Scale/2) {
			count++
		}
	}
	return count
}

// beats compares by f. Between runs that reach one minimum, rounding should not
// pick one that did not converge.
func (c *course) beats(best optim.Result) bool {
	const rounding = 1e-10
	if converged := c.result.Status.Converged(); converged != best.Status.Converged() && math.Abs(c.result.F-best.F) <= rounding*math.Abs(best.F) {
		return converged
	}
	return c.result.F < best.F
}

func (s *Search) relError(r optim.Result) float64 { return RelError(2*(r.F-s.Floor), s.Scale) }

// race runs a batch, given the lowest f of earlier ones. It returns the course
// that has ended the search, if any.
func (s *Search) race(ctx context.Context, a optim.Accelerator, courses []*course, lowest float64) *course {
	for running, pause := slices.Clone(courses), firstRound; len(running) > 0; pause *= 2 {
		s.round(ctx, a, running, pause)
		for _, c := range running {
			if c.halts() {
				return c
			}
			if c.began {
				lowest = min(lowest, c.result.F)
			}
		}
		running = slices.DeleteFunc(running, func(c *course) bool { return !c.paused || !c.canReach(lowest) })
	}
	return nil
}

func (c *course) halts() bool { return c.err != nil || c.result.Status == optim.Stopped }

// round runs each course up to a pause. Start 0 has none, so that more starts are
// never worse than one.
func (s *Search) round(ctx context.Context, a optim.Accelerator, courses []*course, pause int) {
	workers := 1
	if s.Fork != nil {
		workers = min(s.Threads.Size(), len(courses))
	}
	var next atomic.Int64
	var halted atomic.Bool
	sideBySide(workers, func() {
		for !halted.Load() {
			i := int(next.Add(1)) - 1
			if i >= len(courses) {
				return
			}
			c, f := courses[i], s.Fitter
			if s.Fork != nil {
				f, c.err = s.Fork(s.Threads.Size() / workers)
			}
			if c.err == nil {
				c.run(ctx, f, a, min(c.k, 1)*pause)
			} else {
				c.result.Status, c.result.Reason = optim.Failed, c.err.Error()
			}
			if c.halts() {
				halted.Store(true)
			}
		}
	})
}

// sideBySide calls work on so many goroutines. A panic, which only an observer or
// an accelerator can cause, is passed on to the caller.
func sideBySide(workers int, work func()) {
	var group sync.WaitGroup
	var repanic atomic.Pointer[func()]
	for range workers - 1 {
		group.Add(1)
		go func() {
			defer group.Done()
			defer func() {
				if cause := recover(); cause != nil {
					again := func() { panic(cause) }
					repanic.Store(&again)
				}
			}()
			work()
		}()
	}
	func() {
		defer group.Wait()
		work()
	}()
	if again := repanic.Load(); again != nil {
		(*again)()
	}
}

// observe calls the observer one at a time, and no more once it has ended a run.
func (s *Search) observe(it optim.Iteration, x []float64) error {
	if s.Settings.Observer == nil {
		return nil
	}
	s.watching.Lock()
	defer s.watching.Unlock()
	if s.stop == nil {
		s.stop = s.Settings.Observer(it, x)
	}
	return s.stop
}

// Forks reports whether starts are better run side by side than one after another
// on all threads: whether a sweep is so short that threads share it badly, and a
// problem so small that its copies take little memory.
func Forks(multiplyAdds float64, variables int) bool {
	const shortSweep, fewVariables = 1e8, 1 << 17
	return multiplyAdds <= shortSweep && variables <= fewVariables
}

// Prepare runs work, which makes a first start, until ctx is done or the time
// limit has passed, and returns the time that it took.
func Prepare(ctx context.Context, threads *team.Team, limit time.Duration, work func() error) (time.Duration, error) {
	began := time.Now()
	if ctx == nil {
		return 0, errors.New("the context is nil; use context.Background()")
	}
	if limit > 0 {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, limit)
		defer cancel()
	}
	defer threads.HaltOn(ctx)()
	err := work()
	return time.Since(began), err
}

// Interrupted reports whether a run was ended from outside, so that its caller
// waits for an answer.
func Interrupted(run optim.Result) bool {
	return run.Status == optim.Cancelled || run.Status == optim.TimeLimit
}
