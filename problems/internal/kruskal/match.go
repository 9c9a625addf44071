package kruskal

import (
	"math"
	"slices"

	"github.com/nlprec/nlprec/internal/kernel"
)

// Match returns the mean, over the best pairing of a's components with b's, of their cosine times the ratio of
// their weights. The columns have length 1, the weights are finite or nil, and a has no more components than b.
func Match(a, b []kernel.Mat, weightsA, weightsB []float64) float64 {
	scores := InnerProducts(a, b)
	for r := range scores.Rows {
		for s, cosine := range scores.Row(r) {
			scores.Row(r)[s] = math.Abs(cosine)
			if weightsA != nil && weightsA[r] != weightsB[s] {
				scores.Row(r)[s] *= min(weightsA[r], weightsB[s]) / max(weightsA[r], weightsB[s])
			}
		}
	}
	return min(bestAssignment(scores)/float64(scores.Rows), 1)
}

// bestAssignment returns the highest sum of scores that gives each row a column
// of its own, by the Hungarian method: each row in turn enters along the
// shortest path to a free column.
func bestAssignment(scores kernel.Mat) float64 {
	cols := scores.Cols
	rowPrice, colPrice := make([]float64, scores.Rows), make([]float64, cols+1)
	owner, previous := slices.Repeat([]int{-1}, cols+1), make([]int, cols)
	for entering := range scores.Rows {
		slack, reached := slices.Repeat([]float64{math.Inf(1)}, cols), make([]bool, cols+1)
		at := cols // a column that stands for the entering row
		for owner[at] = entering; owner[at] >= 0; {
			reached[at] = true
			row, nearest := owner[at], -1
			for c := range cols {
				if reached[c] {
					continue
				}
				if s := -scores.Row(row)[c] - rowPrice[row] - colPrice[c]; s < slack[c] {
					slack[c], previous[c] = s, at
				}
				if nearest < 0 || slack[c] < slack[nearest] {
					nearest = c
				}
			}
			step := slack[nearest]
			for c, inTree := range reached {
				if inTree {
					rowPrice[owner[c]] += step
					colPrice[c] -= step
				} else {
					slack[c] -= step
				}
			}
			at = nearest
		}
		for ; at != cols; at = previous[at] {
			owner[at] = owner[previous[at]]
		}
	}
	sum := 0.0
	for c, row := range owner[:cols] {
		if row >= 0 {
			sum += scores.Row(row)[c]
		}
	}
	return sum
}
