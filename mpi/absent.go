//go:build !mpi || !cgo

package mpi

import "errors"

var errAbsent = errors.New("this program was built without MPI; build it with cgo and -tags mpi")

func start() (rank, size int, err error) { return 0, 0, errAbsent }

func sum([]float64) error { return errAbsent }

func finish() error { return errAbsent }
