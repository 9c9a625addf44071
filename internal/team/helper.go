package team

import (
	"runtime"
	"sync/atomic"
	"time"
)

// One run may use two teams by turns, a problem's and an accelerator's. A helper that
// lingers in one would keep the other's from its processor, so it changes teams instead.
var market struct {
	_         [64]byte // each has a cache line, since helpers write one and callers read the other
	lingering atomic.Int32
	_         [64]byte
	vacancy   atomic.Pointer[lane]
	_         [64]byte
}

func (l *lane) findHelper() {
	if market.lingering.Load() > 0 && market.vacancy.CompareAndSwap(nil, l) {
		return
	}
	if movesThreads.Load() {
		l.team.home.Store(processor())
	}
	go l.help()
}

// serve is a helper's life, which begins in lane l.
func (l *lane) serve() {
	if movesThreads.Load() {
		leaveProcessor(l.team.home.Load())
	}
	for l != nil {
		round := l.team.round.Load()
		l.team.work(l.worker)
		next := l.linger(round)
		if next != l {
			l.present.Store(false)
		}
		l = next
	}
}

// linger returns the next lane that has work, or nil if none comes.
func (l *lane) linger(round uint32) *lane {
	market.lingering.Add(1)
	defer market.lingering.Add(-1)
	var idleSince time.Time
	for i := 1; l.team.round.Load() == round; i++ {
		if other := market.vacancy.Load(); other != nil && market.vacancy.CompareAndSwap(other, nil) {
			return other
		}
		if i%spins != 0 {
			continue
		}
		if i == spins {
			idleSince = time.Now()
		} else if time.Since(idleSince) > linger {
			return nil
		}
		yield(i / spins)
	}
	return l
}

// yield lets others run, for the nth time in one wait. The system may have put
// the thread that is waited for on this very processor.
func yield(n int) {
	if yieldProcessor(); n%8 == 0 {
		runtime.Gosched()
	}
}
