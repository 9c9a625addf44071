package main

import (
	"context"
	"fmt"
	"math"
	"sync"
	"time"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// modelAt returns the model that goes with an iterate.
type modelAt func(x []float64) (tensorio.Model, error)

// observe shows progress and writes checkpoints.
func (f *fit) observe(model modelAt) {
	if f.status.terminal == nil && f.checkpoint == "" && f.run.maxIter > 0 {
		return
	}
	show, saved, savedF, pause := f.status.follow(func() string { return "" }), time.Time{}, 0.0, f.checkpointEvery
	f.settings.Observer = func(it optim.Iteration, x []float64) error {
		show(it)
		if f.checkpoint != "" && it.Index > 0 && (saved.IsZero() || time.Since(saved) >= pause && it.F <= savedF) {
			began := time.Now()
			m, err := model(x)
			if err == nil {
				err = tensorio.WriteModel(f.checkpoint, m)
			}
			if err != nil {
				f.warn("no checkpoint: " + err.Error()) // the run is worth more than the copy
			}
			saved, savedF, f.writing = time.Now(), it.F, f.writing+time.Since(began)
			if !f.flags.Changed("checkpoint-every") {
				pause = max(time.Second, 20*time.Since(began))
			}
		}
		if f.run.maxIter == 0 {
			return optim.ErrStop
		}
		return nil
	}
}

// follow returns a function that puts the iterations of one or more runs on the line.
func (s *statusLine) follow(prefix func() string) func(optim.Iteration) {
	runs, shown := 0, time.Time{}
	return func(it optim.Iteration) {
		if it.Index == 0 {
			runs++
		}
		if s.terminal == nil || it.Index > 0 && time.Since(shown) < tick {
			return
		}
		text := fmt.Sprintf("iteration %d  f %.10g  gradient %.2e", it.Index, it.F, it.GradNorm)
		if shown = time.Now(); runs > 1 {
			text = fmt.Sprintf("%d runs begun  %s", runs, text)
		}
		s.set(prefix() + text)
	}
}

// saveOnInterrupt writes the best model so far as soon as ctx ends, since mpirun
// kills its processes a second later, perhaps within a sweep. It must follow
// observe. The function that it returns ends the watch, and waits for such a write.
func (f *fit) saveOnInterrupt(ctx context.Context, file *tensorio.File, model modelAt) (finish func()) {
	var mutex sync.Mutex
	var best []float64
	lowest, next := math.Inf(1), f.settings.Observer
	f.settings.Observer = func(it optim.Iteration, x []float64) error {
		mutex.Lock()
		defer mutex.Unlock()
		if it.F <= lowest {
			best, lowest = append(best[:0], x...), it.F
		}
		if next == nil {
			return nil
		}
		return next(it, x)
	}
	written := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(written)
		mutex.Lock()
		defer mutex.Unlock()
		if best == nil {
			return
		}
		if m, err := model(best); err == nil {
			_ = f.writeModel(file, m) // the final write reports a failure
		}
	})
	return func() {
		if !stop() {
			<-written
		}
	}
}
