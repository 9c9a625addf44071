// Package mpi joins the processes that mpirun starts, as an [optim.Reducer].
//
// It binds to the system's MPI through cgo, under the build tag mpi, and finds
// it with pkg-config. Where that has no package "mpi", use the compiler wrapper:
//
//	go build -tags mpi
//	CC=mpicc go build -tags mpi,mpicc
//
// Without the tag the package is pure Go, and [Init] returns an error.
package mpi

import (
	"errors"
	"fmt"
	"runtime"
	"slices"
	"sync"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// World is all processes of the job.
type World struct {
	rank, size int
	mutex      sync.Mutex // MPI takes one call at a time
	open       bool
}

var _ optim.Reducer = (*World)(nil)

// Init starts MPI. Call it once, before any other work with this library, and
// call [World.Close] from the same goroutine.
//
// All processes then use the best vector kernels that every one of them has, so
// that they round alike and take the same decisions.
func Init() (*World, error) {
	runtime.LockOSThread() // MPI must end on the thread that started it
	rank, size, err := start()
	if err != nil {
		runtime.UnlockOSThread()
		return nil, fmt.Errorf("mpi: %w", err)
	}
	w := &World{rank: rank, size: size, open: true}
	var processes [kernel.AVX512 + 1]float64
	processes[kernel.Best()] = 1
	if err := w.AllReduce(processes[:]); err != nil {
		return nil, err
	}
	kernel.Use(kernel.Path(slices.IndexFunc(processes[:], func(n float64) bool { return n > 0 })))
	return w, nil
}

// Rank returns this process's number, from 0.
func (w *World) Rank() int { return w.rank }

// Size returns the number of processes.
func (w *World) Size() int { return w.size }

var errClosed = errors.New("mpi: the world is not open")

// AllReduce replaces x by its sum over all processes.
func (w *World) AllReduce(x []float64) error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if !w.open {
		return errClosed
	}
	for part := range slices.Chunk(x, 1<<27) { // MPI counts in 32 bits
		if err := sum(part); err != nil {
			return fmt.Errorf("mpi: %w", err)
		}
	}
	return nil
}

// Close ends MPI, once all processes have called it. A process that cannot go on
// in step with the others should exit without it: mpirun then ends them all.
func (w *World) Close() error {
	w.mutex.Lock()
	defer w.mutex.Unlock()
	if !w.open {
		return errClosed
	}
	defer runtime.UnlockOSThread()
	w.open = false
	if err := finish(); err != nil {
		return fmt.Errorf("mpi: %w", err)
	}
	return nil
}
