package bench

import (
	"fmt"
	"math"
	"slices"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// readTime returns the seconds that one thread takes to read n values from memory.
func readTime(n int) float64 {
	const farBeyondTheCache = 1 << 26
	data, least := slices.Repeat([]float64{1}, farBeyondTheCache), math.Inf(1)
	for range 5 {
		began := time.Now()
		floats.Dot(data, data)
		least = min(least, time.Since(began).Seconds())
	}
	return least * float64(n) / farBeyondTheCache
}

// overhead returns the median seconds of an iteration beside q, once the window is full.
// q is a linear map with rates from 0 to 1 and a solution of random signs.
func overhead(b *testing.B, n, threads int, method string) float64 {
	const warm, timed = 32, 15
	solution, inQ := nprand.Draw(n, nprand.New(1).Normal), time.Duration(0)
	q := precond.Func(func(dst, x []float64) error {
		began := time.Now()
		for i, v := range x {
			share := float64(i+1) / float64(n)
			dst[i] = v - share*share*share*(v-solution[i])
		}
		inQ += time.Since(began)
		return nil
	})
	var beside []float64
	var last time.Duration
	s := optim.Settings{StepTol: 1e-300, MaxIterations: warm + timed, Threads: threads, Observer: func(it optim.Iteration, _ []float64) error {
		if it.Index > warm {
			beside = append(beside, (it.Elapsed - inQ - last).Seconds())
		}
		last = it.Elapsed - inQ
		return nil
	}}
	Must(optim.Minimize(b.Context(), optim.Problem{Preconditioner: q}, make([]float64, n), Must(accel.Parse(method)), s))
	slices.Sort(beside)
	return beside[len(beside)/2]
}

// BenchmarkLongVectors gives the cost of an iteration beside q, in reads of one vector from memory.
func BenchmarkLongVectors(b *testing.B) {
	for _, n := range []int{1e6, 1e7} {
		for _, method := range []string{"plain", "auto", "anderson-w20"} {
			b.Run(fmt.Sprintf("n=%d/%s", n, method), func(b *testing.B) {
				read := readTime(n)
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(overhead(b, n, 0, method)/read, "reads")
				b.ReportMetric(overhead(b, n, 1, method)/read, "reads-on-one-thread")
				b.ReportMetric(1e9*read/float64(n), "ns/value")
			})
		}
	}
}

// BenchmarkShortVectors gives the time of an iteration on ten variables, with the
// set-up and q, for a map that is curved enough to need some dozens.
func BenchmarkShortVectors(b *testing.B) {
	const n = 10
	q := precond.Func(func(dst, x []float64) error {
		for i, v := range x {
			off, share := v-float64(i), float64(i+1)/n
			dst[i] = v - share*share*share*off*(1+off*off/2)/(1+off*off)
		}
		return nil
	})
	x0 := nprand.Draw(n, nprand.New(1).Normal)
	for _, method := range []string{"plain", "auto", "anderson-w20", "nesterov"} {
		b.Run(method, func(b *testing.B) {
			a, iterations := Must(accel.Parse(method)), 0
			for b.Loop() {
				iterations += Must(optim.Minimize(b.Context(), optim.Problem{Preconditioner: q}, x0, a, optim.Settings{StepTol: 1e-12})).Iterations
			}
			b.ReportMetric(float64(b.Elapsed())/float64(iterations), "ns/iteration")
		})
	}
}
