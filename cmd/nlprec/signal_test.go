//go:build unix

package main

import (
	"os"
	"os/exec"
	"strings"
	"testing"
	"time"

	. "github.com/nlprec/nlprec/internal/testbed"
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
