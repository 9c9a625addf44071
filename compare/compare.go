// Package compare runs accelerators on problems, from the same starts and to the
// same tolerance, and sums up the results. Package chart draws them.
//
// Each case is run twice or more, one run at a time and on a fresh problem. The
// first run measures every iterate, and warms up. The others repeat as many
// iterations with no test for convergence, and give the times: so no method pays
// for a gradient that only the comparison needs.
package compare

import (
	"context"
	"errors"
	"fmt"
	"math"
	"runtime"
	"time"

	"github.com/nlprec/nlprec/optim"
)

// A Problem is a family of cases, one for each start.
type Problem struct {
	Name string // which no other problem of the comparison has
	// New returns a fresh problem and start number k, the same each time it is
	// asked. Its own time is not counted.
	New func(k int) (p optim.Problem, x0 []float64, err error)
	// Starts is the number of starts; default 1.
	Starts int
	// Settings hold the tolerance and limits, for all methods alike.
	Settings optim.Settings
	// Right, if set, judges the answer x of a run that converged from start k. Its
	// own time is not counted.
	Right func(k int, x []float64) bool
}

// Options shape a comparison. The zero value works.
type Options struct {
	// Progress is called after each record, with the number done and to do in all.
	Progress func(done, total int, last Record)
}

// Run runs every method on every start of every problem. A run that fails,
// panics or is cancelled is recorded as such, and the others go on. If ctx is
// done, Run returns its error beside the results, in which about the next thousand
// runs are recorded as cancelled.
func Run(ctx context.Context, problems []Problem, methods []optim.Accelerator, o Options) (Results, error) {
	total, err := count(ctx, problems, methods)
	if err != nil {
		return nil, fmt.Errorf("compare: %w", err)
	}
	var results Results
	cancelled := 0
	for _, p := range problems {
		for k := range max(p.Starts, 1) {
			first := len(results)
			for _, method := range methods {
				results = append(results, record(ctx, p, k, method))
				if o.Progress != nil {
					o.Progress(len(results), total, results[len(results)-1])
				}
			}
			if markWorseMinima(results[first:]); ctx.Err() != nil {
				if cancelled += len(methods); cancelled > maxCancelled {
					return results, ctx.Err()
				}
			}
		}
	}
	return results, ctx.Err()
}

// maxCancelled bounds the records of runs that never began, of which there may be billions.
const maxCancelled = 1000

// count checks the input and returns the number of records to come.
func count(ctx context.Context, problems []Problem, methods []optim.Accelerator) (total int, err error) {
	if ctx == nil || len(problems) == 0 || len(methods) == 0 {
		return 0, errors.New("a comparison needs a context, a problem and a method")
	}
	names := map[string]bool{}
	for i, method := range methods {
		if method == nil {
			return 0, fmt.Errorf("method %d is nil", i)
		}
		if names[method.String()] {
			return 0, fmt.Errorf("two methods are named %q", method)
		}
		names[method.String()] = true
	}
	clear(names)
	for _, p := range problems {
		switch {
		case p.New == nil:
			return 0, fmt.Errorf("problem %q has no New", p.Name)
		case p.Starts < 0:
			return 0, fmt.Errorf("problem %q has %d starts", p.Name, p.Starts)
		case p.Settings.History != nil || p.Settings.Split != nil:
			return 0, fmt.Errorf("problem %q has a History or a Split; a comparison's runs are independent, and in one process", p.Name)
		case names[p.Name]:
			return 0, fmt.Errorf("two problems are named %q", p.Name)
		}
		names[p.Name] = true
		total += max(p.Starts, 1) * len(methods)
	}
	return total, nil
}

func record(ctx context.Context, p Problem, k int, method optim.Accelerator) Record {
	settings := p.Settings
	settings.Trace, settings.Unmonitored = true, false
	meter := stepMeter{problem: p, start: k}
	if max(settings.StepTol, settings.RelStepTol, settings.StepTolInf) > 0 {
		settings.Observer = meter.observe
	}
	result, err := minimize(ctx, p, k, method, settings)
	meter.fill(result.Trace)
	r := Record{Problem: p.Name, Start: k, Method: method.String(), Result: result}
	if r.X, r.Reason = nil, ""; err == nil && result.Status.Converged() && p.Right != nil {
		if r.Wrong, err = isWrong(p, k, result.X); err != nil {
			r.Status = optim.Failed
		}
	}
	if err != nil {
		r.Error = err.Error()
		return r
	}
	if len(r.Trace) < 2 {
		r.Elapsed = 0
		return r
	}

	// Short runs are repeated, and the fastest counts.
	const repeats, enough = 5, 20 * time.Millisecond
	timing := optim.Settings{MaxIterations: len(r.Trace) - 1, Trace: true, Unmonitored: true, Threads: p.Settings.Threads, Scale: p.Settings.Scale}
	for i, spent := 0, time.Duration(0); i < repeats && spent < enough; i++ {
		timed, err := minimize(ctx, p, k, method, timing)
		if err != nil || len(timed.Trace) != len(r.Trace) {
			break // the first run's times stand
		}
		began := timed.Trace[0].Elapsed
		elapsed := timed.Trace[len(timed.Trace)-1].Elapsed - began
		if spent += elapsed; i == 0 || elapsed < r.Elapsed {
			r.Elapsed = elapsed
			for j, it := range timed.Trace {
				r.Trace[j].Elapsed = it.Elapsed - began
			}
		}
	}
	return r
}

func minimize(ctx context.Context, p Problem, k int, method optim.Accelerator, s optim.Settings) (result optim.Result, err error) {
	result = optim.Result{Status: optim.Failed, F: math.NaN(), GradNorm: math.NaN(), StepNorm: math.NaN()}
	if err := ctx.Err(); err != nil {
		result.Status = optim.Cancelled
		return result, err
	}
	defer catch(&err)
	problem, x0, err := p.New(k)
	if err != nil {
		return result, err
	}
	if _, ok := method.(unpreconditioned); ok {
		problem.Preconditioner = nil
	}
	if s.Unmonitored {
		runtime.GC() // so that no run pays for another's garbage
	}
	return optim.Minimize(ctx, problem, x0, method, s)
}

func isWrong(p Problem, k int, x []float64) (wrong bool, err error) {
	defer catch(&err)
	return !p.Right(k, x), nil
}

// catch, when deferred, turns a panic into an error.
func catch(err *error) {
	if cause := recover(); cause != nil {
		*err = fmt.Errorf("panic: %v", cause)
	}
}

// markWorseMinima looks at the records of one case.
func markWorseMinima(records []Record) {
	best, afterOne, first := math.Inf(1), math.Inf(-1), 0.0
	for _, r := range records {
		if r.F < best && !r.Wrong {
			best = r.F
		}
		if len(r.Trace) > 1 {
			first, afterOne = r.Trace[0].F, max(afterOne, r.Trace[1].F)
		}
	}
	// The fall from the start would make a poor scale: a bad start can make it anything.
	margin := 1e-4*(afterOne-best) + 1e-10*math.Abs(best) + 1e-13*math.Abs(first)
	for i, r := range records {
		records[i].WorseMinimum = r.Status.Converged() && len(r.Trace) > 1 && r.F-best > margin
	}
}

// Unpreconditioned returns a method that [Run] gives no preconditioner: the
// textbook gradient form of a. Its name is a's, after "gradient-".
func Unpreconditioned(a optim.Accelerator) optim.Accelerator {
	if a == nil {
		return nil
	}
	return unpreconditioned{a}
}

type unpreconditioned struct{ method optim.Accelerator }

func (u unpreconditioned) String() string { return "gradient-" + u.method.String() }

func (u unpreconditioned) Start(r *optim.Run) (optim.Step, error) {
	if r.HasPreconditioner() {
		return nil, errors.New("outside compare.Run, leave the preconditioner out of the problem")
	}
	return u.method.Start(r)
}
