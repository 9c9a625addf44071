//go:build !purego

package kernel

//go:noescape
func huberAVX2(weights, weighted, cells, model, prior *float64, count int, threshold float64) float64

// huberVectors does the work of Huber on so many of the first cells.
func huberVectors(weights, weighted, cells, model, prior []float64, threshold float64) (sum float64, done int) {
	done = len(model) &^ 3
	if active == Generic || done == 0 {
		return 0, 0
	}
	return huberAVX2(&weights[0], &weighted[0], &cells[0], &model[0], &prior[0], done, threshold), done
}
