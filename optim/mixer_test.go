package optim_test

import (
	"runtime"
	"slices"
	"testing"
	"time"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

func sweepMixture(x []float64) error { return MixtureEM(x, slices.Clone(x)) }

func TestMixerFollowsMinimize(t *testing.T) {
	for _, method := range []string{"plain", "auto", "anderson", "nesterov", "squarem"} {
		for _, s := range []optim.Settings{{}, {MaxSweeps: 1}, {MaxSweeps: 7}, {MaxIterations: 5, Unmonitored: true}, {StepTol: 100}, {Scale: []float64{0.3, 7, 3}}} {
			var want, got [][]float64
			q := precond.InPlace(func(x []float64) error { want = append(want, slices.Clone(x)); return sweepMixture(x) })
			direct := Must(optim.Minimize(t.Context(), optim.Problem{Preconditioner: q}, MixtureStart, Must(accel.Parse(method)), s))

			x := slices.Clone(MixtureStart)
			m := Must(optim.NewMixer(x, Must(accel.Parse(method)), s))
			for more := true; more; more = m.Next(x) {
				got = append(got, slices.Clone(x))
				_ = sweepMixture(x)
			}
			r := Must(m.Result())
			if m.Close(); !slices.EqualFunc(got, want, slices.Equal) || !slices.Equal(x, direct.X) || r.String() != direct.String() || m.Next(x) {
				t.Errorf("%s with %+v: %v, but Minimize %v", method, s, r, direct)
			}
		}
	}
}

// leave makes a mixer, and stops its loop after some sweeps.
func leave(sweeps int) *optim.Mixer {
	x := slices.Clone(MixtureStart)
	m := Must(optim.NewMixer(x, accel.Auto{}, optim.Settings{}))
	for range sweeps {
		_ = sweepMixture(x)
		m.Next(x)
	}
	return m
}

func TestAnAbandonedMixerLeaksNothing(t *testing.T) {
	before := runtime.NumGoroutine()
	for sweeps := range 6 {
		m := leave(sweeps)
		during := Must(m.Result())
		m.Close()
		m.Close()
		if after := Must(m.Result()); after.Status != optim.Stopped || !slices.Equal(after.X, during.X) || during.Status != optim.Stopped {
			t.Errorf("%v, and after Close %v", during, after)
		}
		leave(sweeps) // and never closed
	}
	for tries := 0; runtime.NumGoroutine() > before+1; tries++ { // the runtime may start one for cleanups
		if runtime.GC(); tries == 1000 {
			t.Fatalf("%d goroutines, and before %d", runtime.NumGoroutine(), before)
		}
		time.Sleep(time.Millisecond)
	}
}

func TestMixerNamesBadInput(t *testing.T) {
	WantError(t, ErrorOf(optim.NewMixer(MixtureStart, Must(accel.Parse("lbfgs")), optim.Settings{})), "needs a gradient")
	WantError(t, ErrorOf(optim.NewMixer(MixtureStart, accel.Auto{}, optim.Settings{GradTol: 1})), "set Settings.StepTol")
	WantError(t, ErrorOf(new(optim.Mixer).Result()), "NewMixer")
	m := leave(2)
	if m.Next(make([]float64, 2)) {
		t.Error("the loop goes on")
	}
	WantError(t, ErrorOf(m.Result()), "has length 2")
}

func TestAnObserversPanicReachesTheLoop(t *testing.T) {
	defer func() {
		if cause := recover(); cause != "mine" {
			t.Error(cause)
		}
	}()
	m := Must(optim.NewMixer(MixtureStart, accel.Auto{}, optim.Settings{Observer: func(optim.Iteration, []float64) error { panic("mine") }}))
	m.Next(slices.Clone(MixtureEstimate))
}
