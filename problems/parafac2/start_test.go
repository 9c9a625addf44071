package parafac2

import (
	"flag"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

var (
	seedCount = flag.Uint64("seeds", 6, "plant so many problems of each kind")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first problem that is planted")
)

// shiftedPeaks returns chromatograms in which all peaks of a slice shift together.
func shiftedPeaks(seed uint64) (all []*mat.Dense, rank int) {
	rng := rand.New(rand.NewPCG(seed, 2))
	rank = 2 + rng.IntN(3)
	const rows = 30
	spectra := random(10+rng.IntN(20), rank, func() float64 { return math.Pow(rng.Float64(), float64(1+seed%3)) })
	gap, width := 2+2*rng.Float64(), 1+rng.Float64()
	for range 6 + rng.IntN(8) {
		peaks, shift := mat.NewDense(rows, rank, nil), rng.IntN(6)
		for r := range rank {
			amount := 0.2 + rng.Float64()
			for i := range rows {
				peaks.Set((i+shift)%rows, r, amount*math.Exp(-math.Pow((float64(i-7)-gap*float64(r))/width, 2)/2))
			}
		}
		var slice mat.Dense
		slice.Mul(peaks, spectra.T())
		all = append(all, &slice)
	}
	return all, rank
}

func TestTheDefaultStartIsExactAsOftenAsAnother(t *testing.T) {
	NeedSpeed(t)
	randomFactors := func(seed uint64) ([]*mat.Dense, int) {
		all, _ := planted(seed, 0, ragged...)
		return all, 3
	}
	for _, nonnegative := range []bool{false, true} {
		exact := map[Init]int{}
		for seed := range *seedCount {
			for _, plant := range []func(uint64) ([]*mat.Dense, int){shiftedPeaks, randomFactors} {
				all, rank := plant(*firstSeed + seed)
				for _, init := range []Init{0, Random, SVD} {
					if decompose(t, all, rank, Options{Init: init, Nonnegative: nonnegative, Threads: 1, Settings: optim.Settings{MaxIterations: 1000}}).RelError < 1e-4 {
						exact[init]++
					}
				}
			}
		}
		t.Logf("nonnegative %v, exact of %d: default %d, random %d, SVD %d", nonnegative, 2**seedCount, exact[0], exact[Random], exact[SVD])
		if exact[0] < max(exact[Random], exact[SVD]) {
			t.Errorf("nonnegative %v: the default start falls behind", nonnegative)
		}
	}
}
