// Package team shares short tasks among threads.
//
// A pass over a tensor can take less time than waking a thread, so helpers spin
// for a moment after each job, and the caller never waits for one that has not
// started. Idle helpers end by themselves: a Team needs no closing.
package team

import (
	"runtime"
	"sync/atomic"
	"time"
)

const (
	// linger is how long a helper waits for the next job.
	linger = 300 * time.Microsecond
	// spins is how often a waiting thread looks before it lets others run.
	spins = 8000
	// costPerThread is the multiply-adds that repay the overhead of one more thread.
	costPerThread = 100_000
)

var movesThreads atomic.Bool

// MoveThreads lets a new helper leave its caller's processor, by changing its
// affinity for a moment. Affinity is the host program's, so only a main calls this.
func MoveThreads() { movesThreads.Store(true) }

// A Job does one task. No two calls at one time have the same worker number.
type Job func(task, worker int)

// A Team runs one job at a time.
type Team struct {
	lanes  []lane
	job    Job
	halted *atomic.Bool

	home     atomic.Int32 // the caller's processor, when it last started a helper
	backward atomic.Bool
	round    atomic.Uint32
	_        [64]byte
	pending  atomic.Int32
}

// A lane is one worker's tasks. A worker gets the same ones in every job of one
// size, and so finds their data in its cache.
type lane struct {
	tasks   atomic.Uint64 // the range [high half, low half)
	present atomic.Bool
	help    func()
	team    *Team
	worker  int
	_       [88]byte
}

// New returns a team of at most threads threads; 0 means all processors.
func New(threads int) *Team {
	if available := runtime.GOMAXPROCS(0); threads <= 0 || threads > available {
		threads = available
	}
	t := &Team{lanes: make([]lane, threads)}
	for w := range t.lanes {
		l := &t.lanes[w]
		l.help, l.team, l.worker = l.serve, t, w
	}
	return t
}

// Size returns the number of workers.
func (t *Team) Size() int { return len(t.lanes) }

// Run does tasks 0 to n-1 of job. The cost, in multiply-adds for all of them,
// decides how many threads are worth their overhead.
func (t *Team) Run(n, cost int, job Job) { t.run(cost/costPerThread, n, job, false) }

// RunOn is Run on at most so many workers, whatever the cost.
func (t *Team) RunOn(workers, n int, job Job) { t.run(workers, n, job, false) }

// RunBackward is Run with each worker starting on the tasks that it does last
// in Run, whose data may still be in cache.
func (t *Team) RunBackward(n, cost int, job Job) { t.run(cost/costPerThread, n, job, true) }

func (t *Team) run(workers, n int, job Job, backward bool) {
	workers = min(workers, len(t.lanes), n)
	if workers < 2 {
		for task := range n {
			if backward {
				task = n - 1 - task
			}
			job(task, 0)
		}
		return
	}
	t.job = job
	t.backward.Store(backward)
	t.pending.Store(int32(n))
	for w := range workers {
		t.lanes[w].tasks.Store(uint64(w*n/workers)<<32 | uint64((w+1)*n/workers))
	}
	t.round.Add(1)
	for w := 1; w < workers; w++ {
		if l := &t.lanes[w]; !l.present.Load() {
			l.present.Store(true)
			l.findHelper()
		}
	}
	if t.work(0) == n {
		yieldProcessor() // a helper may be waiting for this processor, only to leave it
	}
	if l := market.vacancy.Load(); l != nil && l.team == t && market.vacancy.CompareAndSwap(l, nil) {
		l.present.Store(false)
	}
	for i := 1; t.pending.Load() > 0; i++ {
		if i%spins == 0 {
			yield(i / spins)
		}
	}
}

// work empties the worker's own lane, and then the others from their far ends.
// It returns the number of tasks that it did.
func (t *Team) work(worker int) (done int) {
	for i := range t.lanes {
		l := &t.lanes[(worker+i)%len(t.lanes)]
		for {
			task, ok := l.take(t.backward.Load() == (i == 0))
			if !ok {
				break
			}
			t.job(task, worker)
			done++
		}
	}
	if done > 0 {
		t.pending.Add(int32(-done))
	}
	return done
}

func (l *lane) take(last bool) (task int, ok bool) {
	for {
		tasks := l.tasks.Load()
		lo, hi := int(tasks>>32), int(uint32(tasks))
		switch {
		case lo >= hi:
			return 0, false
		case last && l.tasks.CompareAndSwap(tasks, tasks-1):
			return hi - 1, true
		case !last && l.tasks.CompareAndSwap(tasks, tasks+1<<32):
			return lo, true
		}
	}
}
