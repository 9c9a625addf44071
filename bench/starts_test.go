package bench

import (
	"fmt"
	"math"
	"testing"
	"time"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
)

func timed(work func()) float64 {
	began := time.Now()
	work()
	return time.Since(began).Seconds()
}

// BenchmarkStarts runs 20 starts at each of the ranks 1 to 6 on Claus, against as many
// random starts that each run to their end, one after another. "error" is the
// highest ratio of the two best errors at any rank.
func BenchmarkStarts(b *testing.B) {
	const starts, seeds = 20, 5
	claus, limit := Data(b, "claus.npy"), optim.Settings{MaxIterations: 1000}
	var ours, inFull, worst float64
	for seed := range uint64(seeds) {
		for rank := 1; rank <= 6; rank++ {
			best, found := math.Inf(1), 0.0
			inFull += timed(func() {
				for k := range uint64(starts) {
					best = min(best, Must(cp.Decompose(b.Context(), claus, rank, accel.Auto{}, cp.Options{Seed: starts*seed + k, Settings: limit})).RelError)
				}
			})
			ours += timed(func() {
				found = Must(cp.Decompose(b.Context(), claus, rank, accel.Auto{}, cp.Options{Seed: seed, Starts: starts, Settings: limit})).RelError
			})
			worst = max(worst, found/best)
		}
	}
	report(b, ours/seeds, "", files{}, 0)
	b.ReportMetric(ours/inFull, "time")
	b.ReportMetric(worst, "error")
}

// BenchmarkStartsSideBySide times 24 starts on Claus on two threads, over one.
func BenchmarkStartsSideBySide(b *testing.B) {
	claus := Data(b, "claus.npy")
	for _, rank := range []int{3, 4} {
		on := func(threads int) func() float64 {
			return func() float64 {
				return timed(func() {
					Must(cp.Decompose(b.Context(), claus, rank, accel.Auto{}, cp.Options{Starts: 24, Threads: threads}))
				})
			}
		}
		b.Run(fmt.Sprint("rank=", rank), func(b *testing.B) {
			seconds, two := ratios(11, on(1), on(2))
			report(b, seconds, "", files{}, 0)
			b.ReportMetric(two[0], "two/one")
		})
	}
}
