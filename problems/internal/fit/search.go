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
	Options
	GradTol float64       // for settings with no tolerance
	Spent   time.Duration // on the first start, before the search

	// Fork returns a fresh Fitter on so many threads, which may run beside others.
	Fork func(threads int) (Fitter, error)
	// SweepCost is a sweep's multiply-adds, and Size the values that a fork copies.
	SweepCost float64
	Size      int
	// Shared is the reducer of a problem that several processes work on.
	Shared optim.Reducer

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
	AtBest int       // how many of them ended at the best f
	best   int       // the index of this run among them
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

// run returns the lowest run. An error, or a stop by the observer, skips the starts that remain.
func (s *Search) run(ctx context.Context, a optim.Accelerator) (Outcome, error) {
	total, together := max(s.Starts, 1), 2*batch // fewer pauses keep the threads busy
	if s.AutoStarts {
		total, together = cmp.Or(s.Starts, defaultCap), batch
	}
	if s.Error == nil {
		s.Error = s.relError
	}
	if total == 1 || !s.forksPay() {
		s.Fork = nil
	}
	var o Outcome
	var ends []float64
	for len(ends) < total && !(s.AutoStarts && o.settles()) {
		starts := make([]*start, min(together, total-len(ends)))
		for i := range starts {
			starts[i] = &start{Search: s, k: len(ends) + i, settings: s.runSettings(s.GradTol)}
		}
		if len(ends) == 0 {
			starts[0].result.Elapsed = s.Spent
		}
		halted := s.runBatch(ctx, a, starts, slices.Min(append([]float64{math.Inf(1)}, ends...)))
		for _, st := range starts {
			if !st.counts() {
				continue
			}
			ends, o.Errors = append(ends, st.result.F), append(o.Errors, s.Error(st.result))
			if st.k == 0 || st.beats(o.Result) {
				o.Result, o.best = st.result, len(ends)-1
			}
		}
		o.AtBest = s.countAt(o.F, ends)
		if halted != nil {
			o.Status, o.Reason = halted.result.Status, halted.result.Reason
			return o, halted.err
		}
	}
	return o, nil
}

// counts reports whether a start is part of the outcome. One that was stopped before its
// first step is not, since on fewer threads it would not have begun.
func (st *start) counts() bool {
	void := math.IsNaN(st.result.F) || st.result.Status == optim.Stopped && st.result.Iterations == 0
	return st.began && (st.k == 0 || !void)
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
func (st *start) beats(best optim.Result) bool {
	const rounding = 1e-10
	if converged := st.result.Status.Converged(); converged != best.Status.Converged() && math.Abs(st.result.F-best.F) <= rounding*math.Abs(best.F) {
		return converged
	}
	return st.result.F < best.F
}

func (s *Search) relError(r optim.Result) float64 { return RelError(2*(r.F-s.Floor), s.Scale) }

// runBatch is given the lowest f of earlier ones. It returns the start
// that has ended the search, if any.
func (s *Search) runBatch(ctx context.Context, a optim.Accelerator, starts []*start, lowest float64) *start {
	for running, pause := slices.Clone(starts), firstRound; len(running) > 0; pause *= 2 {
		s.round(ctx, a, running, pause)
		for _, st := range running {
			if st.halts() {
				return st
			}
			if st.began {
				lowest = min(lowest, st.result.F)
			}
		}
		running = slices.DeleteFunc(running, func(st *start) bool { return !st.paused || !st.canReach(lowest) })
	}
	return nil
}

func (st *start) halts() bool { return st.err != nil || st.result.Status == optim.Stopped }

// round runs each start up to a pause. Start 0 has none, so that more starts are
// never worse than one.
func (s *Search) round(ctx context.Context, a optim.Accelerator, starts []*start, pause int) {
	workers := 1
	if s.Fork != nil {
		workers = min(s.Team.Size(), len(starts))
	}
	var next atomic.Int64
	var halted atomic.Bool
	sideBySide(workers, func() {
		for !halted.Load() {
			i := int(next.Add(1)) - 1
			if i >= len(starts) {
				return
			}
			st, f := starts[i], s.Fitter
			if s.Fork != nil {
				f, st.err = s.Fork(s.Team.Size() / workers)
			}
			if st.err == nil {
				st.advance(ctx, f, a, min(st.k, 1)*pause)
			} else {
				st.result.Status, st.result.Reason = optim.Failed, st.err.Error()
			}
			if st.halts() {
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

// forksPay reports whether starts are better run side by side than one after another
// on all threads: whether a sweep is so short that threads share it badly, and a
// problem so small that its copies take little memory.
func (s *Search) forksPay() bool {
	const shortSweep, small = 1e8, 1 << 17
	return s.Shared == nil && s.SweepCost <= shortSweep && s.Size <= small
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
