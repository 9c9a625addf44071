package main

import (
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

func TestSweep(t *testing.T) {
	workspace(t)
	for _, method := range []string{"auto", "plain"} {
		line := "cp data.npy --rank 3 --method " + method + " --sweep "
		want, got := fitted(t, exitOK, line+"als"), fitted(t, exitOK, line+"two-level")
		if got.RelError > (1+1e-6)*want.RelError || 2*got.Sweeps > want.Sweeps {
			t.Errorf("%s: error %g in %d sweeps, and with ALS %g in %d", method, got.RelError, got.Sweeps, want.RelError, want.Sweeps)
		}
	}
	for _, data := range []string{"data.npy --rank 3 --starts 1", "--shape 12,12,12"} {
		sweeps := func(sweep string) float64 {
			says(t, exitOK, "compare "+data+" --methods nesterov --format svg --out c --sweep "+sweep)
			return Rows("c/results.csv")[0].Number("sweeps")
		}
		if als, twoLevel := sweeps("als"), sweeps("two-level"); 2*twoLevel > als {
			t.Errorf("compare %s: %g sweeps, and with ALS %g", data, twoLevel, als)
		}
	}
	says(t, exitUsage, "cp data.npy --rank 3 --sweep fast", "als or two-level")
	says(t, exitUsage, "compare --sweep fast", "als or two-level")
	says(t, exitUsage, "compare data.npy --ranks 2,2,2 --sweep als", "--sweep is for CP")
}
