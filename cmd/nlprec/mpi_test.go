//go:build mpi && unix

package main

import (
	"errors"
	"fmt"
	"math"
	"os"
	"os/exec"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func init() { withMPI = true }

func output(cmd *exec.Cmd) (code int, stdout, stderr string) {
	var out, log strings.Builder
	cmd.Stdout, cmd.Stderr = &out, &log
	_ = cmd.Run() // the exit code tells
	return cmd.ProcessState.ExitCode(), out.String(), log.String()
}

func TestMPI(t *testing.T) {
	program := BuildCommand(t, "mpi")
	on := func(processes int, line string) *exec.Cmd {
		return Mpirun(t, processes, append([]string{program}, strings.Fields(line+" --mpi")...)...)
	}

	t.Run("ranks give the single process's trace", func(t *testing.T) {
		var entries strings.Builder
		for index, v := range Sparse(workspace(t)).All() {
			fmt.Fprintln(&entries, index[0]+1, index[1]+1, index[2]+1, v)
		}
		if err := errors.Join(os.WriteFile("data.tns", []byte(entries.String()), 0o666), tensorio.Write("thin.npy", Gaussian(1, 2, 9, 10))); err != nil {
			t.Fatal(err)
		}
		for _, fit := range []string{"data.npy", "data.npy --method ncg --ridge 0.01", "data.npy --nonneg --starts 2", "data.tns --method lbfgs", "thin.npy --method nesterov"} {
			line := "cp " + fit + " --rank 3 --max-iter 8 --trace "
			fitted(t, exitNotConverged, line+"want.csv")
			for processes := 1; processes <= 3; processes++ {
				code, stdout, stderr := output(on(processes, line+"got.csv --json"))
				if code != exitNotConverged || strings.Count(stdout, "\n") != 1 ||
					!slices.EqualFunc(Rows("got.csv"), Rows("want.csv"), func(a, b Row) bool { return Near(a.Number("f"), b.Number("f"), 1e-8) }) {
					t.Errorf("%s on %d: exit %d\n%s%s", fit, processes, code, stdout, stderr)
				}
			}
		}
	})

	t.Run("the two-level sweep", func(t *testing.T) {
		workspace(t)
		const line = "cp data.npy --rank 3 --sweep two-level --trace "
		want := fitted(t, exitOK, line+"want.csv")
		code, stdout, stderr := output(on(3, line+"got.csv"))
		if rows := Rows("got.csv"); code != exitOK || len(rows) > 2*want.Sweeps || !Near(rows[len(rows)-1].Number("f"), want.F, 1e-8) {
			t.Errorf("exit %d\n%s%s", code, stdout, stderr)
		}
	})

	t.Run("missing cells and counts", func(t *testing.T) {
		withCases(t, "late_start.npy", "scattered.tns", "zeros_in_holes.npy", "is_missing.npy")
		mask := Must(tensorio.Read("is_missing.npy", tensorio.Options{})).Tensor.(*tensor.Dense)
		table := "a,b,c,value\n"
		for index := range Indices(mask.Shape()) {
			if mask.Set(1-mask.At(index...), index...); mask.At(index...) == 1 {
				table += fmt.Sprintf("a%d,b%d,c%d,%d\n", index[0], index[1], index[2], (index[0]*index[1]+index[2])%7)
			}
		}
		if put(t, "table.csv", table); tensorio.Write("mask.npy", mask) != nil {
			t.Fatal("no mask")
		}
		for _, fit := range []string{"late_start.npy", "zeros_in_holes.npy --mask mask.npy", "table.csv --absent missing", "scattered.tns --loss poisson", "scattered.tns --absent missing --ridge 1"} {
			line := "cp " + fit + " --rank 2 --init random --max-iter 4 --trace "
			fitted(t, exitNotConverged, line+"want.csv")
			if code, stdout, stderr := output(on(3, line+"got.csv")); code != exitNotConverged ||
				!slices.EqualFunc(Rows("got.csv"), Rows("want.csv"), func(a, b Row) bool { return Near(a.Number("f"), b.Number("f"), 1e-6) }) {
				t.Errorf("%s: exit %d\n%s%s", fit, code, stdout, stderr)
			}
		}
	})

	t.Run("labels decide", func(t *testing.T) {
		withTables(t)
		const scoring = " --modes subject,day --start m.npz --fix 1,2 --out "
		fitted(t, exitOK, "cp taxa_train.csv --modes subject,day --rank 2 --nonneg --out m.npz")
		put(t, "mask.csv", "subject,day,Faec,Esch,Dial,Clos,Bact,Akk\n"+
			"n2,1,0,1,1,1,1,1\nn2,2,1,1,1,1,1,1\nn2,3,1,1,1,1,1,1\nn2,4,1,1,1,1,1,1\nn1,1,1,1,1,1,1,1\nn1,2,1,1,1,1,1,1\nn1,3,1,1,1,1,1,1\nn1,4,1,1,1,1,1,1\n")
		fitted(t, exitOK, "cp taxa_new.csv"+scoring+"want.npz")
		put(t, "spoilt.csv", strings.Replace(string(Must(os.ReadFile("taxa_new_reordered.csv"))), "n2,1,36,", "n2,1,999,", 1))
		if code, stdout, stderr := output(on(2, "cp spoilt.csv --absent missing --mask mask.csv --match m.npz --match-modes 1,2"+scoring+"got.npz")); code != exitOK {
			t.Fatalf("exit %d\n%s%s", code, stdout, stderr)
		}
		wantSameModel(t, "got.npz", "want.npz")
		if code, _, stderr := output(on(2, "cp taxa_new_foreign.csv --absent missing"+scoring+"got.npz")); code != exitError || strings.Count(stderr, "--ignore-labels") != 1 {
			t.Errorf("exit %d\n%s", code, stderr)
		}
	})

	t.Run("ranks with different kernels", func(t *testing.T) {
		workspace(t)
		args := strings.Fields(program + " cp data.npy --rank 3 --mpi --json")
		code, stdout, stderr := output(Mpirun(t, 1, slices.Concat(args, strings.Fields(": -np 1 env GODEBUG=cpu.avx2=off,cpu.fma=off"), args)...))
		if code != exitOK || !strings.Contains(stdout, `"kernel":"generic"`) {
			t.Errorf("exit %d\n%s%s", code, stdout, stderr)
		}
	})

	t.Run("an error on one rank ends all", func(t *testing.T) {
		data := workspace(t)
		for words, v := range map[string]float64{"[4 2 3]": math.Inf(1), "index [4 2 3]": math.Inf(-1)} {
			data.Set(v, 4, 2, 3)
			if err := tensorio.Write("bad.npy", data); err != nil {
				t.Fatal(err)
			}
			if code, _, stderr := output(on(3, "cp bad.npy --rank 2")); code != exitError || strings.Count(stderr, words) != 1 {
				t.Errorf("exit %d\n%s", code, stderr)
			}
		}
		if code, _, stderr := output(on(2, "cp data.npy --rank 2 --completed c.npy")); code != exitUsage || !strings.Contains(stderr, "not supported") {
			t.Errorf("exit %d\n%s", code, stderr)
		}
	})

	t.Run("one rank's time limit or interrupt ends all", func(t *testing.T) {
		workspace(t)
		args := slices.Concat([]string{program}, endless(t), []string{"--mpi"})
		withSecond := func(second ...string) *exec.Cmd {
			return Mpirun(t, 1, slices.Concat(args, []string{":", "-np", "1"}, second)...)
		}
		if code, stdout, stderr := output(withSecond(append(args, "--max-time", "200ms")...)); code != exitNotConverged || !strings.Contains(stdout, "time limit") {
			t.Errorf("exit %d\n%s%s", code, stdout, stderr)
		}

		if err := errors.Join(os.Remove("saved.npz"), os.Remove("m.npz")); err != nil {
			t.Fatal(err)
		}
		cmd := withSecond(append([]string{"sh", "-c", `echo $$ >pid; exec "$@"`, "sh"}, args...)...)
		startUntilCheckpoint(t, cmd)
		if err := syscall.Kill(Must(strconv.Atoi(strings.TrimSpace(string(Must(os.ReadFile("pid")))))), syscall.SIGINT); err != nil {
			t.Fatal(err)
		}
		if _ = cmd.Wait(); cmd.ProcessState.ExitCode() != exitNotConverged || ErrorOf(tensorio.ReadModel("m.npz")) != nil {
			t.Errorf("after an interrupt: %v", cmd.ProcessState)
		}
	})
}
