package main

import (
	"context"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/nlprec/nlprec/internal/memory"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const limitVariable = "NLPREC_TEST_LIMIT"

// TestMain makes the tests' program the command itself, in a child of underLimit.
func TestMain(m *testing.M) {
	var resource int
	var bytes, pages uint64
	if _, err := fmt.Sscan(os.Getenv(limitVariable), &resource, &bytes); err != nil {
		os.Exit(m.Run())
	}
	if resource == syscall.RLIMIT_AS {
		Must(fmt.Sscan(text("/proc/self/statm"), &pages))
		bytes += pages * uint64(os.Getpagesize())
	}
	Must(0, syscall.Setrlimit(resource, &syscall.Rlimit{Cur: bytes, Max: bytes}))
	memory.LimitGarbage()
	run(context.Background(), os.Args[1:], os.Stdout, os.Stdout)
	fmt.Print(text("/proc/self/status"))
}

// underLimit runs a command that may have so many bytes of a resource; of addresses, more than it
// starts with. It returns what the command said, and the most memory that it held.
func underLimit(t *testing.T, resource, bytes int, line string) (said string, peak int) {
	child := exec.Command(Must(os.Executable()), strings.Fields(line)...)
	child.Env = append(os.Environ(), fmt.Sprint(limitVariable, "=", resource, " ", bytes))
	output, _ := child.CombinedOutput() // what it said tells
	said, status, _ := strings.Cut(string(output), "VmHWM:")
	if _, err := fmt.Sscan(status, &peak); err != nil {
		t.Fatalf("%s: %.400s", line, output)
	}
	return said, peak << 10
}

// A limit on the size of files stands for the disk.
func TestAHardLinkedModelIsKeptOnADiskThatFills(t *testing.T) {
	workspace(t)
	fitted(t, exitOK, "cp data.npy --rank 1 --out m.npz")
	Must(0, os.Link("m.npz", "twin.npz"))
	old := text("m.npz")
	said, _ := underLimit(t, syscall.RLIMIT_FSIZE, len(old), "cp data.npy --rank 3 --out m.npz")
	if !strings.Contains(said, "too large") || text("m.npz") != old || text("twin.npz") != old {
		t.Errorf("%.600s", said)
	}
	fitted(t, exitOK, "cp data.npy --rank 3 --out m.npz")
	if text("twin.npz") == old || text("twin.npz") != text("m.npz") {
		t.Error("with room, the two names have parted")
	}
}

func TestNoFitGetsPastTheMemoryGuard(t *testing.T) {
	NeedSpeed(t)
	withTables(t)
	const tensorBytes = 8 * 200 * 200 * 200
	said, peak := underLimit(t, syscall.RLIMIT_AS, 600<<20, "cp many_counts.npz --loss poisson --rank 2 --max-iter 0 --threads 2")
	if !strings.Contains(said, "deviance") || peak > 4*tensorBytes {
		t.Errorf("%d bytes at most; %.400s", peak, said)
	}

	holes := Constant(1, slices.Repeat([]int{4}, 11)...)
	for i := range len(holes.Data()) / 2 {
		holes.Data()[2*i+i/2%2] = math.NaN()
	}
	Must(0, tensorio.Write("holes.npy", holes))
	Must(0, tensorio.Write("tall.npy", Constant(1, 1_000_000, 1, 2)))
	for _, line := range []string{"info many_diagonals.npz", "parafac2 tall.npy --rank 1", "cp holes.npy --rank 33 --init random", "tucker holes.npy --ranks 1,1,1,1,1,1,1,1,1,1,1"} {
		if said, _ := underLimit(t, syscall.RLIMIT_AS, 300<<20, line); !strings.Contains(said, "(ulimit -v) leaves") {
			t.Errorf("%s: %.400s", line, said)
		}
	}
}
