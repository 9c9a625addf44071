// Package vector works on vectors that may be too long for the cache.
//
// On such vectors the time is that of reading memory. A [Pass] therefore does
// all that it can to one short block before it goes on to the next, and shares
// the blocks among threads. Blocks are cut by length alone and their sums are
// added in order, so the number of threads never changes a result.
//
// A vector may also be split among processes. Every sum is then added up over them here,
// so that whoever makes a pass need not know.
package vector

import (
	"runtime"
	"sync"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
)

// Block is the most entries that a [Body] gets at once. A window of forty such
// blocks fits in a second-level cache.
const Block = 1024

// taskLength is the entries that a thread takes at a time. Up to this length a
// vector is short: it stays in the cache, and is not worth a second thread.
const taskLength = 32 * Block

// crew is the threads of all passes in the process. A pass that finds them busy
// works alone, so runs side by side do not crowd the processors.
var crew struct {
	sync.Mutex
	team *team.Team
}

// A Body works on entries lo to hi−1, and adds its share to each of the sums. No
// two calls at one time have the same worker number.
type Body func(lo, hi, worker int, sums []float64)

// A Pass runs one body over all blocks of a vector, and allocates nothing.
type Pass struct {
	body       Body
	n, workers int
	sums       kernel.Mat // a row for each task
	job        team.Job

	space       *Space
	total       []float64 // the last sums
	due, riding bool      // it has yet to be run; its sums have yet to be sent
	prepare     func()
}

// NewPass returns a pass that adds up the given number of sums.
func (s *Space) NewPass(sums int, body Body) *Pass {
	n, threads := s.n, s.threads
	tasks := max((n+taskLength-1)/taskLength, 1)
	if tasks == 1 {
		return &Pass{space: s, body: body, n: n, workers: 1, sums: kernel.Vector(make([]float64, sums))}
	}
	p := &Pass{space: s, body: body, n: n, workers: min(tasks, runtime.GOMAXPROCS(0)), sums: kernel.NewAligned(tasks, sums)}
	if threads > 0 {
		p.workers = min(p.workers, threads)
	}
	p.job = p.task
	return p
}

// Workers returns a bound on the worker numbers.
func (p *Pass) Workers() int {
	if p.workers == 1 {
		return 1
	}
	return runtime.NumCPU()
}

// Run makes the pass, and returns the sums. They are good until the next one.
func (p *Pass) Run() []float64 {
	if p.space.group == nil {
		return p.addUp()
	}
	p.Start()
	return p.Sums()
}

// Start makes the pass, for sums that are not needed at once.
func (p *Pass) Start() {
	p.total, p.due = p.addUp(), false
	p.ride()
}

// Expect says that the pass's sums may soon be needed. It is made when they are or, if the
// vectors are split, with the next message. prepare, unless nil, then sets its operands.
func (p *Pass) Expect(prepare func()) {
	p.due, p.prepare = true, prepare
	p.ride()
}

// ride has the sums sent with the next message.
func (p *Pass) ride() {
	if g := p.space.group; g != nil && p.sums.Cols > 0 && !p.riding {
		g.riders, p.riding = append(g.riders, p), true
	}
}

// Sums returns those of the pass that was last started or expected.
func (p *Pass) Sums() []float64 {
	if p.riding {
		p.space.Sum(nil)
	}
	p.runOwnPart()
	return p.total
}

func (p *Pass) runOwnPart() {
	if !p.due {
		return
	}
	p.due = false
	if p.prepare != nil {
		p.prepare()
	}
	p.total = p.addUp()
}

// addUp makes the pass over this process's entries.
func (p *Pass) addUp() []float64 {
	if p.n <= Block {
		clear(p.sums.Data)
		p.body(0, p.n, 0, p.sums.Data)
		return p.sums.Data
	}
	if p.workers == 1 || !p.runTogether() {
		for task := range p.sums.Rows {
			p.task(task, 0)
		}
	}
	total := p.sums.Row(0)
	for task := 1; task < p.sums.Rows; task++ {
		floats.Add(total, p.sums.Row(task))
	}
	return total
}

func (p *Pass) runTogether() bool {
	if !crew.TryLock() {
		return false
	}
	defer crew.Unlock()
	if workers := min(p.workers, runtime.NumCPU()); crew.team == nil || crew.team.Size() < workers {
		crew.team = team.New(workers)
	}
	crew.team.RunOn(p.workers, p.sums.Rows, p.job)
	return true
}

func (p *Pass) task(task, worker int) {
	sums := p.sums.Row(task)
	clear(sums)
	blocks := (p.n + Block - 1) / Block
	edge := func(task int) int { return min(int(int64(task)*int64(blocks)/int64(p.sums.Rows))*Block, p.n) }
	for lo, end := edge(task), edge(task+1); lo < end; lo += Block {
		p.body(lo, min(lo+Block, end), worker, sums)
	}
}
