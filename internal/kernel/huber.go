package kernel

import "math"

// Huber returns twice the Huber loss of a model: the sum of prior·c·(2·|r| − c), where r is a cell's residual and
// c = min(|r|, threshold). It stores the weights prior·c/|r| with which squares stand for that loss, and the cells times those.
func Huber(weights, weighted, cells, model, prior []float64, threshold float64) float64 {
	count := len(model)
	weights, weighted, cells, prior = weights[:count], weighted[:count], cells[:count], prior[:count]
	sum, done := huberVectors(weights, weighted, cells, model, prior, threshold)
	for i := done; i < count; i++ {
		size := math.Abs(cells[i] - model[i])
		clipped, weight := size, prior[i]
		if size > threshold {
			clipped, weight = threshold, threshold/size*weight
		}
		weights[i], weighted[i] = weight, weight*cells[i]
		sum += prior[i] * clipped * (2*size - clipped)
	}
	return sum
}
