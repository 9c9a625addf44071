package job

import (
	"context"
	"math"
	"sync"
	"time"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A watch observes the runs of a fit, and keeps their models safe.
type watch struct {
	*LoadedFit

	// Of checkpoints.
	saved   time.Time
	savedF  float64
	pause   time.Duration
	writing time.Duration // spent on all

	// The best iterate, if an interrupt is to save it.
	mutex     sync.Mutex
	keepsBest bool
	best      []float64
	bestF     float64
}

func (w *watch) observe(it optim.Iteration, x []float64) error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	w.fit.Monitor.Observe(it)
	if w.keepsBest && it.F <= w.bestF {
		w.best, w.bestF = append(w.best[:0], x...), it.F
	}
	if w.checkpointIsDue(it) {
		w.checkpoint(it.F, x)
	}
	if w.fit.Search.MaxIterations == 0 { // which optim takes for its default
		return optim.ErrStop
	}
	return nil
}

func (w *watch) checkpointIsDue(it optim.Iteration) bool {
	if w.fit.Output.Checkpoint == "" || it.Index == 0 {
		return false
	}
	return w.saved.IsZero() || time.Since(w.saved) >= w.pause && it.F <= w.savedF
}

func (w *watch) checkpoint(f float64, x []float64) {
	const runPerWrite = 20 // so that checkpoints cost about 5% at most
	output, began := &w.fit.Output, time.Now()
	m, err := w.problem.modelAt(x)
	if err == nil {
		err = tensorio.WriteModel(output.Checkpoint, w.Data.label(m))
	}
	if err != nil {
		w.fit.Monitor.Warn("no checkpoint: " + err.Error()) // the run is worth more than the copy
	}
	took := time.Since(began)
	w.saved, w.savedF, w.writing, w.pause = time.Now(), f, w.writing+took, max(time.Second, runPerWrite*took)
	if output.CheckpointEvery != nil {
		w.pause = *output.CheckpointEvery
	}
}

// saveOnInterrupt has the first of several processes write the best model so far as soon
// as ctx ends, since mpirun kills them a second later, perhaps within a sweep. The
// function that it returns ends that, and waits for such a write.
func (w *watch) saveOnInterrupt(ctx context.Context) (finish func()) {
	if w.fit.Processes == nil || !w.fit.leads() {
		return func() {}
	}
	w.keepsBest, w.bestF = true, math.Inf(1)
	written := make(chan struct{})
	stop := context.AfterFunc(ctx, func() {
		defer close(written)
		w.mutex.Lock()
		defer w.mutex.Unlock()
		if w.best == nil {
			return
		}
		if m, err := w.problem.modelAt(w.best); err == nil {
			_ = w.fit.Output.writeModel(w.Data.label(m)) // the final write reports a failure
		}
	})
	return func() {
		if !stop() {
			<-written
		}
	}
}
