package contract

import (
	"fmt"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/team"
)

// hole returns all ones for NaN, and else 0. Holes follow no pattern that a processor could
// predict, so the loops over them have no branch.
func hole(v float64) uint64 {
	const infinity, magnitude = 0x7ff << 52, 1<<63 - 1
	return uint64(int64(infinity-math.Float64bits(v)&magnitude) >> 63)
}

// OrElse returns v, or other if v is NaN.
func OrElse(v, other float64) float64 {
	return math.Float64frombits(math.Float64bits(v)&^hole(v) | math.Float64bits(other)&hole(v))
}

// Seen returns 1 for an observed cell, and 0 for a missing one.
func Seen(v float64) int { return int(^hole(v) & 1) }

// block is the cells of one task.
const block = 1 << 14

func blocks(cells []float64) int { return (len(cells) + block - 1) / block }

// eachBlock shares a visit to all cells among threads.
func eachBlock(cells []float64, threads *team.Team, visit func(task int, cells []float64)) {
	threads.Run(blocks(cells), len(cells), func(task, _ int) { visit(task, cells[task*block:min((task+1)*block, len(cells))]) })
}

// sumSquares returns the sum over the observed cells, and the number of the others.
func sumSquares(cells []float64, threads *team.Team) (sum float64, missing int) {
	sums, holes := make([]float64, blocks(cells)), make([]int, blocks(cells))
	eachBlock(cells, threads, func(task int, cells []float64) {
		sums[task] = floats.Dot(cells, cells)
		if !math.IsNaN(sums[task]) {
			return
		}
		sum, seen := 0.0, 0
		for _, v := range cells {
			sum, seen = sum+OrElse(v*v, 0), seen+Seen(v)
		}
		sums[task], holes[task] = sum, len(cells)-seen
	})
	for _, count := range holes {
		missing += count
	}
	return floats.SumCompensated(sums), missing
}

// Filled returns a copy of the cells with v in the missing ones.
func (d Data) Filled(v float64, threads *team.Team) ([]float64, error) {
	return d.converted(threads, func(dst, cells []float64) {
		for i, cell := range cells {
			dst[i] = OrElse(cell, v)
		}
	})
}

// Observations returns cells that are 1 where d's are observed, and else 0.
func (d Data) Observations(threads *team.Team) ([]float64, error) {
	return d.converted(threads, func(dst, cells []float64) {
		for i, cell := range cells {
			dst[i] = float64(Seen(cell))
		}
	})
}

func (d Data) converted(threads *team.Team, convert func(dst, cells []float64)) ([]float64, error) {
	if err := memory.Check(float64(len(d.Cells))); err != nil {
		return nil, fmt.Errorf("a tensor with missing cells is copied, which %w", err)
	}
	dst := memory.Floats(len(d.Cells))
	eachBlock(d.Cells, threads, func(task int, cells []float64) { convert(dst[task*block:], cells) })
	return dst, nil
}

// Negatives returns the number of negative cells or entries, and the sum of their squares.
func (d Data) Negatives(threads *team.Team) (count, squaredNorm float64) {
	counts, sums := make([]float64, blocks(d.Cells)), make([]float64, blocks(d.Cells))
	eachBlock(d.Cells, threads, func(task int, cells []float64) {
		count, sum := 0.0, 0.0
		for _, v := range cells {
			if v < 0 {
				count, sum = count+1, sum+v*v
			}
		}
		counts[task], sums[task] = count, sum
	})
	if d.Sparse != nil {
		for _, v := range d.Sparse.All() {
			if v < 0 {
				count, squaredNorm = count+1, squaredNorm+v*v
			}
		}
	}
	return count + floats.Sum(counts), squaredNorm + floats.Sum(sums)
}
