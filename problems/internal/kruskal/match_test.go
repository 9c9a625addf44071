package kruskal

import (
	"math"
	"testing"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/nprand"
)

func TestAssignmentMatchesBruteForce(t *testing.T) {
	rng := nprand.New(1)
	for trial := range 200 {
		rows := 1 + trial%5
		scores := kernel.View(rows, rows+trial%3, nprand.Draw(50, rng.Uniform))
		var best func(row int, used uint) float64
		best = func(row int, used uint) (sum float64) {
			for c := 0; c < scores.Cols && row < rows; c++ {
				if used>>c&1 == 0 {
					sum = max(sum, scores.Row(row)[c]+best(row+1, used|1<<c))
				}
			}
			return sum
		}
		if got, want := bestAssignment(scores), best(0, 0); math.Abs(got-want) > 1e-13 {
			t.Fatalf("%v: %g, want %g", scores, got, want)
		}
	}
}
