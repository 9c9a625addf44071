//go:build mpi && cgo

package mpi

/*
#cgo !mpicc pkg-config: mpi
#cgo noescape sum
#cgo nocallback sum
#include <mpi.h>

static int started(void) {
	int flag;
	MPI_Initialized(&flag);
	return flag;
}

static int start(int *rank, int *size, int *serialized) {
	int provided, code = MPI_Init_thread(0, 0, MPI_THREAD_SERIALIZED, &provided);
	if (code != MPI_SUCCESS) return code;
	*serialized = provided >= MPI_THREAD_SERIALIZED;
	MPI_Comm_set_errhandler(MPI_COMM_WORLD, MPI_ERRORS_RETURN);
	MPI_Comm_rank(MPI_COMM_WORLD, rank);
	return MPI_Comm_size(MPI_COMM_WORLD, size);
}

static int sum(double *x, int n) {
	return MPI_Allreduce(MPI_IN_PLACE, x, n, MPI_DOUBLE, MPI_SUM, MPI_COMM_WORLD);
}
*/
import "C"

import "errors"

func start() (rank, size int, err error) {
	if C.started() != 0 {
		return 0, 0, errors.New("MPI has been started already")
	}
	var r, n, serialized C.int
	if err := check(C.start(&r, &n, &serialized)); err != nil {
		return 0, 0, err
	}
	if serialized == 0 {
		return 0, 0, errors.New("this MPI does not offer MPI_THREAD_SERIALIZED, which goroutines need")
	}
	return int(r), int(n), nil
}

func sum(x []float64) error { return check(C.sum((*C.double)(&x[0]), C.int(len(x)))) }

func finish() error { return check(C.MPI_Finalize()) }

func check(code C.int) error {
	if code == C.MPI_SUCCESS {
		return nil
	}
	var text [C.MPI_MAX_ERROR_STRING]C.char
	var length C.int
	C.MPI_Error_string(code, &text[0], &length)
	return errors.New(C.GoStringN(&text[0], length))
}
