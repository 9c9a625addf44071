package bench

import (
	"testing"

	"github.com/nlprec/nlprec/compare/suites"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// BenchmarkHOOI times a plain HOOI sweep against the peers'.
func BenchmarkHOOI(b *testing.B) {
	const sweeps = 30
	run := func(b *testing.B, t *tensor.Dense, ranks ...int) {
		p := Must(tucker.NewProblem(t, ranks, tucker.Options{}))
		start := Must(p.Model(p.Start()))
		f := save(b, t, tensorio.Model{Factors: start.Factors, Core: start.Core})
		report(b, secondsPerSweep(b, p, optim.Plain{}, sweeps), "tucker", f, sweeps, "tensorly", "pyttb")
	}
	b.Run("fmri", func(b *testing.B) { run(b, Data(b, "fmri.mat").(*tensor.Dense), 20, 20, 10) })
	b.Run("enron", func(b *testing.B) { run(b, Data(b, "enron.npy").(*tensor.Dense), 10, 10, 5) })
	b.Run("c6s0", func(b *testing.B) {
		t, _, _, _ := suites.PaperTensor(6, 0).Generate()
		run(b, t, 10, 10, 10)
	})
}
