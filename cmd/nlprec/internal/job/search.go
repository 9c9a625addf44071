package job

import (
	"cmp"
	"context"
	"errors"
	"math"
	"time"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
)

// A Search says how runs start and end.
type Search struct {
	Method string // a name that [accel.Parse] knows
	Init   string // the kind of first start; each model has its own kinds and default
	Seed   uint64
	Starts int
	// AutoStarts goes on until the best fit has been found several times, in place of Starts.
	AutoStarts bool

	// GradTol bounds the gradient's norm, and Tol the share by which an iteration changes
	// f. With neither, the model's own tolerance applies.
	GradTol, Tol  *float64
	MaxIterations int           // 0 reports on the start
	MaxTime       time.Duration // of each run; 0 is no limit
	MaxTotalTime  time.Duration // of all runs together; likewise
	Threads       int           // 0 is all processors
}

// DefaultSearch returns that of a fit.
func DefaultSearch() Search { return Search{Method: "auto", Starts: 1, MaxIterations: 10_000} }

// Check takes the fewest iterations that make sense for the job.
func (s Search) Check(fewestIterations int) error {
	if _, err := accel.Parse(s.Method); err != nil {
		return UsageError(err.Error())
	}
	var starts *int
	if !s.AutoStarts {
		starts = &s.Starts
	}
	return cmp.Or(AtLeast("tol", s.Tol, 0), AtLeast("starts", starts, 1), AtLeast("threads", &s.Threads, 0), AtLeast("grad-tol", s.GradTol, 0),
		AtLeast("max-iter", &s.MaxIterations, fewestIterations), AtLeast("max-time", &s.MaxTime, 0), AtLeast("max-total-time", &s.MaxTotalTime, 0))
}

// Settings returns the tolerances and limits of each run.
func (s Search) Settings() optim.Settings {
	return optim.Settings{GradTol: tolerance(s.GradTol), RelFTol: tolerance(s.Tol), MaxIterations: s.MaxIterations, MaxTime: s.MaxTime, Threads: s.Threads}
}

var errOutOfTime = errors.New("the time for all runs has passed")

// limit returns a context that MaxTotalTime cancels as an interrupt would, with the cause errOutOfTime.
func (s Search) limit(ctx context.Context) (_ context.Context, release func()) {
	if s.MaxTotalTime == 0 {
		return ctx, func() {}
	}
	ctx, cancel := context.WithCancelCause(ctx)
	timer := time.AfterFunc(s.MaxTotalTime, func() { cancel(errOutOfTime) })
	return ctx, func() {
		timer.Stop()
		cancel(nil)
	}
}

// tolerance keeps a 0 that was given apart from none, which is what optim takes it for.
func tolerance(option *float64) float64 {
	if option == nil {
		return 0
	}
	return max(*option, math.SmallestNonzeroFloat64)
}

// starts returns the models' option of that name, for which 0 is the default cap.
func (s Search) starts() int {
	if s.AutoStarts {
		return 0
	}
	return s.Starts
}
