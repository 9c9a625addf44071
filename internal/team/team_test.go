package team

import (
	"runtime"
	"testing"
)

func TestEveryTaskRunsOnce(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	for threads := range 5 {
		team := New(threads)
		for n := range 200 {
			runs, byWorker := make([]int, n), make([]int, team.Size())
			job := func(task, worker int) { runs[task]++; byWorker[worker]++ }
			team.Run(n, 1<<30, job)
			team.RunBackward(n, 1<<30, job)
			team.RunBackward(n, 1, job)
			for task, count := range runs {
				if count != 3 {
					t.Fatalf("%d threads: task %d of %d ran %d times in 3 jobs", threads, task, n, count)
				}
			}
		}
	}
}
