package optim

import (
	"context"
	"errors"
	"fmt"
	"runtime"
	"slices"
)

// A Mixer accelerates a loop that its caller owns, where a sweep changes x in place:
//
//	for more := true; more; more = m.Next(x) {
//		sweep(x)
//	}
//
// It goes through the same points as [Minimize] does with that sweep as q and no
// objective. A Mixer serves one goroutine at a time, and calls an observer from
// another while Next waits.
type Mixer struct{ loop *invertedLoop }

// NewMixer returns a mixer for a loop that starts at x0. The accelerator must be
// one that needs no gradient. [Settings.MaxTime] counts from now.
func NewMixer(x0 []float64, a Accelerator, s Settings) (*Mixer, error) {
	l := &invertedLoop{x0: append([]float64{}, x0...), asked: make(chan bool), answered: make(chan bool)}
	var err error
	if l.driver, err = newDriver(context.Background(), Problem{Preconditioner: l}, x0, a, s, false); err != nil {
		return nil, fmt.Errorf("optim: %w", err)
	}
	m := &Mixer{l}
	runtime.AddCleanup(m, (*invertedLoop).abandon, l)
	return m, nil
}

// Next takes q of the last point in x, and replaces it with the next point. It
// reports false when the run has ended, and x is then the answer. A NaN in x says
// that the last point was outside the domain.
func (m *Mixer) Next(x []float64) bool {
	defer runtime.KeepAlive(m)
	return m.loop != nil && m.loop.next(x)
}

// Result returns what [Minimize] would. Before the run has ended, and after an
// early Close, it has the best point so far and the status [Stopped].
func (m *Mixer) Result() (Result, error) {
	defer runtime.KeepAlive(m)
	if m.loop == nil {
		return noResult(nil, errors.New("optim: a Mixer has to come from NewMixer"))
	}
	d := *m.loop.driver
	run := *d.Run
	if d.Run = &run; !run.Ended() {
		run.end(mixerStopped())
	}
	result, err := d.result()
	result.X, result.Trace = slices.Clone(result.X), slices.Clip(result.Trace)
	return result, err
}

// Close ends the run, and frees the goroutine that it has until then. It may be
// called at any time, more than once. Under [Settings.Split] it takes the place of a Next,
// and ends the run in all processes.
func (m *Mixer) Close() {
	defer runtime.KeepAlive(m)
	if m.loop != nil {
		m.loop.close()
	}
}

// An invertedLoop runs the driver on a goroutine of its own, as its preconditioner.
// That goroutine and the caller take turns. A coroutine would be faster, but is
// fatal to a caller that locks its thread in between, as C libraries make it.
type invertedLoop struct {
	*driver
	x0               []float64 // until its sweep is used
	x                []float64 // the caller's, during Next
	asked, answered  chan bool // asked is closed when the driver is done
	started, running bool
	repanic          func()
}

func (l *invertedLoop) next(x []float64) bool {
	if len(x) != l.dim {
		l.leave(failure(fmt.Errorf("the x given to Next has length %d, and the start %d", len(x), l.dim)))
		return false
	}
	l.x = x
	if !l.Ended() {
		l.resume()
	}
	if !l.running {
		l.units.outwardTo(x, l.answer().x)
	}
	return l.running
}

// resume lets the driver go on until it needs a sweep or is done.
func (l *invertedLoop) resume() {
	if l.started {
		l.answered <- true
	} else {
		l.started = true
		go l.drive()
	}
	l.running = <-l.asked
	if l.repanic != nil {
		l.repanic()
	}
}

func (l *invertedLoop) drive() {
	defer close(l.asked)
	defer func() {
		if cause := recover(); cause != nil { // an observer's or accelerator's, which is the caller's to see
			l.end(failure(fmt.Errorf("panic: %v", cause)))
			l.repanic = func() { l.repanic = nil; panic(cause) }
		}
	}()
	l.run()
}

// Apply hands x to the caller, and waits for its sweep.
func (l *invertedLoop) Apply(dst, x []float64) error {
	swept := l.x0 != nil && l.space.Same(x, l.x0) // which the caller does unasked
	l.x0 = nil
	if !swept && !l.Ended() {
		l.space.Copy(l.x, x)
		l.asked <- true
		<-l.answered
	}
	if !l.Ended() && !l.wish.exists() {
		l.space.Copy(dst, l.x)
	} else {
		fillNaN(dst)
	}
	return nil
}

// leave ends the run from the caller's side. Other processes have to be told, even before the first sweep.
func (l *invertedLoop) leave(e ending) {
	l.stop(e)
	if l.running || !l.Ended() {
		l.resume()
	}
}

func (l *invertedLoop) close() { l.leave(mixerStopped()) }

// abandon is close for a mixer that has been lost, at a time when no other process listens.
func (l *invertedLoop) abandon() {
	l.abandoned = true
	l.space.Leave()
	l.end(mixerStopped())
	l.close()
}
