//go:build mpi && unix

package main

import (
	"fmt"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

type report struct {
	iterations, sweeps, calls, longest, points, all, kilobytes int
	mean                                                       float64
}

func TestMPI(t *testing.T) {
	program := filepath.Join(t.TempDir(), "strips")
	if out, err := exec.Command("go", "build", "-tags", "mpi", "-o", program, ".").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	run := func(processes int, args ...string) (r report) {
		out := string(Must(Mpirun(t, processes, append([]string{program}, args...)...).Output()))
		_, figures, _ := strings.Cut(out, " after ")
		Must(fmt.Sscanf(figures, "%d iterations and %d sweeps; the mean of u is %g\nthe accelerator made %d all-reduces of up to %d numbers\nprocess 0 has %d of %d points, and took %d kB",
			&r.iterations, &r.sweeps, &r.mean, &r.calls, &r.longest, &r.points, &r.all, &r.kilobytes))
		t.Logf("%d processes:\n%s", processes, out)
		return r
	}
	large := []string{"--side", "480", "--max-iter", "30"}
	one, oneLarge := run(1), run(1, large...)
	for processes := 2; processes <= 3; processes++ {
		if r := run(processes); !Near(float64(r.sweeps), float64(one.sweeps), 0.05) || !Near(r.mean, one.mean, 1e-5) || r.calls > 3*r.iterations {
			t.Errorf("%+v, and in one process %+v", r, one)
		}
		if r := run(processes, large...); float64(r.kilobytes) > 1.1*float64(oneLarge.kilobytes)/float64(processes) || r.longest > one.longest {
			t.Errorf("%+v, and in one process %+v", r, oneLarge)
		}
	}
}
