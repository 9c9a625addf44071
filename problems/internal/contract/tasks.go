package contract

import (
	"math"
	"sort"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
)

// Chunk returns part i of n of the range up to length, cut at cache lines.
func Chunk(i, n, length int) (lo, hi int) {
	size := kernel.Padded((length + n - 1) / n)
	return min(i*size, length), min((i+1)*size, length)
}

// Cost is a number of multiply-adds as the team takes it.
func Cost(a, b int) int { return int(min(float64(a)*float64(b), math.MaxInt32)) }

// Scratches returns n values for each worker.
func Scratches(threads *team.Team, n int) kernel.Mat { return kernel.NewAligned(threads.Size(), n) }

// MostTasks bounds those that Balance makes.
const MostTasks = 64

// Balance cuts slices with the given first entries into tasks of equal work.
func Balance(starts []int) []int {
	const perSlice = 8 // the overhead of a slice, in entries
	size := len(starts) - 1
	total := starts[size] + perSlice*size
	count := min(MostTasks, 1+total/2048)
	tasks := make([]int, count+1)
	for k := range count {
		tasks[k] = sort.Search(size, func(i int) bool { return starts[i]+perSlice*i >= total/count*k })
	}
	tasks[count] = size
	return tasks
}
