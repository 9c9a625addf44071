package team

import (
	"runtime"
	"sync"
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

func TestTeamsByTurnsAndSideBySide(t *testing.T) {
	defer runtime.GOMAXPROCS(runtime.GOMAXPROCS(4))
	var group sync.WaitGroup
	for range 2 {
		group.Add(1)
		go func() {
			defer group.Done()
			teams := []*Team{New(2), New(3)}
			for round := range 500 {
				team := teams[round%2]
				byWorker := make([]int, team.Size())
				team.RunOn(3, 8, func(task, worker int) { byWorker[worker] += task })
				if sum := byWorker[0] + byWorker[1] + byWorker[len(byWorker)-1]*(len(byWorker)-2); sum != 28 {
					t.Errorf("round %d: the tasks add up to %d", round, sum)
				}
			}
		}()
	}
	group.Wait()
}
