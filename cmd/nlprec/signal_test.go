//go:build unix

package main

import (
	"os"
	"os/exec"
	"runtime"
	"strings"
	"testing"
	"time"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// endless are the arguments of a run that goes on until it is stopped: from noise
// at a high rank, plain ALS takes very long.
func endless(t *testing.T) []string {
	if err := tensorio.Write("noise.npy", Gaussian(1, 40, 40, 40)); err != nil {
		t.Fatal(err)
	}
	return strings.Fields("cp noise.npy --rank 150 --method als --grad-tol 0 --max-iter 100000000 --checkpoint saved.npz --checkpoint-every 10ms --out m.npz")
}

// startUntilCheckpoint starts cmd and waits until it has saved a model.
func startUntilCheckpoint(t *testing.T, cmd *exec.Cmd) {
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	for range 6000 {
		if _, err := os.Stat("saved.npz"); err == nil {
			return
		}
		time.Sleep(10 * time.Millisecond)
	}
	t.Fatal("no checkpoint appeared")
}

func TestInterruptAndKill(t *testing.T) {
	NeedSpeed(t)
	program := BuildCommand(t, "")
	for signal, model := range map[os.Signal]string{os.Interrupt: "m.npz", os.Kill: "saved.npz"} {
		workspace(t)
		cmd := exec.CommandContext(t.Context(), program, endless(t)...)
		startUntilCheckpoint(t, cmd)
		if err := cmd.Process.Signal(signal); err != nil {
			t.Fatal(err)
		}
		if _ = cmd.Wait(); signal == os.Interrupt && cmd.ProcessState.ExitCode() != exitNotConverged {
			t.Errorf("after an interrupt: %v", cmd.ProcessState)
		}
		if r := fitted(t, exitNotConverged, "cp noise.npy --max-iter 0 --start "+model); !(r.RelError < 0.95) {
			t.Errorf("after %v, %s has error %g", signal, model, r.RelError)
		}
	}
}

func TestTheProcessLimitIsHonoured(t *testing.T) {
	NeedSpeed(t)
	if runtime.GOOS != "linux" {
		t.Skip("only Linux tells its limits")
	}
	program := BuildCommand(t, "")
	withCases(t, "big_index.tns")
	out, _ := exec.Command("sh", "-c", `ulimit -v 4000000; exec "$0" tucker big_index.tns --ranks 2,2,2`, program).CombinedOutput()
	if !strings.Contains(string(out), "ulimit") {
		t.Errorf("%s", out)
	}
}

func TestStandardOutputIsAppendedTo(t *testing.T) {
	NeedSpeed(t)
	program := BuildCommand(t, "")
	workspace(t)
	put(t, "log", "earlier\n")
	if out, err := exec.Command("sh", "-c", `"$0" cp data.npy --rank 3 --trace /dev/stdout >> log`, program).CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	if log := string(Must(os.ReadFile("log"))); !strings.HasPrefix(log, "earlier\niteration,") || !strings.Contains(log, "converged") {
		t.Errorf("the log is %q", log)
	}
}
