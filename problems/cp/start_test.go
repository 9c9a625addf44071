package cp

import (
	"cmp"
	"flag"
	"iter"
	"math"
	"math/rand/v2"
	"testing"
	"time"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
)

var (
	seedCount = flag.Int("seeds", 0, "plant so many tensors of each kind, in place of a quick test's few")
	firstSeed = flag.Uint64("first-seed", 0, "the seed of the first tensor that is planted")
)

// seeded yields a generator for each of a few seeds, or of those that the flags ask for.
func seeded(few int) iter.Seq2[uint64, *rand.Rand] {
	return func(yield func(uint64, *rand.Rand) bool) {
		for k := range uint64(cmp.Or(*seedCount, few)) {
			if seed := *firstSeed + k; !yield(seed, rand.New(rand.NewPCG(seed, 5))) {
				return
			}
		}
	}
}

// observe keeps a share of the cells.
func observe(data *tensor.Dense, share float64, rng *rand.Rand) *tensor.Dense {
	for i := range data.Data() {
		if rng.Float64() > share {
			data.Data()[i] = math.NaN()
		}
	}
	return data
}

func TestTheDefaultStartCompletesAsOftenAsAnother(t *testing.T) {
	NeedSpeed(t)
	for name, draw := range map[string]func(*rand.Rand) float64{
		"normal": (*rand.Rand).NormFloat64, "uniform": (*rand.Rand).Float64, "exponential": (*rand.Rand).ExpFloat64,
	} {
		exact, problems := map[Init]int{}, 0
		for seed, rng := range seeded(6) {
			size, share := 10, 0.08+0.3*rng.Float64()
			if seed%2 == 0 {
				size, share = 25, 0.02+0.03*rng.Float64()
			}
			shape, rank := []int{size + rng.IntN(size), size + rng.IntN(10), size + rng.IntN(10)}, 2+rng.IntN(3)
			data := observe(planted(shape, rank, func() float64 { return draw(rng) }), share, rng)
			for _, init := range []Init{0, Random, SVD} {
				if decompose(t, data, rank, Options{Init: init, Threads: 1, Settings: optim.Settings{MaxIterations: 300}}).RelError < 1e-4 {
					exact[init]++
				}
			}
			problems++
		}
		t.Logf("%s factors, exact of %d: default %d, random %d, SVD %d", name, problems, exact[0], exact[Random], exact[SVD])
		if exact[0] < max(exact[Random], exact[SVD]) {
			t.Errorf("%s factors: the default start falls behind", name)
		}
	}
}

func TestAStopAtOnceLeavesOneStartOnAnyThreads(t *testing.T) {
	data, _ := lowRank(1, 9, 10, 11)
	slowStop := func(optim.Iteration, []float64) error {
		time.Sleep(5 * time.Millisecond) // lets the other threads begin
		return optim.ErrStop
	}
	run := func(threads int) Result {
		return decompose(t, data, 3, Options{Starts: 3, Threads: threads, Settings: optim.Settings{Observer: slowStop}})
	}
	if one, three := run(1), run(3); len(three.StartErrors) != 1 || !sameModel(one.Model, three.Model) {
		t.Errorf("the starts end at %v on one thread, and at %v on three", one.StartErrors, three.StartErrors)
	}
}
