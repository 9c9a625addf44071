package bench

import (
	"fmt"
	"math"
	"testing"
	"time"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/optimize"

	"github.com/nlprec/nlprec/accel/anderson"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/internal/nprand"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/optim/gonumopt"
	"github.com/nlprec/nlprec/precond"
	"github.com/nlprec/nlprec/problems/classic"
)

// gradientBelow ends a gonum run by our rule, on the 2-norm.
type gradientBelow float64

func (gradientBelow) Init(int) {}

func (tolerance gradientBelow) Converged(at *optimize.Location) optimize.Status {
	if floats.Norm(at.Gradient, 2) <= float64(tolerance) {
		return optimize.GradientThreshold
	}
	return optimize.NotTerminated
}

// nudged returns each classic problem from its own start and from seven close
// by. On the paraboloids a nudge can change either library's count tenfold.
func nudged(n int) []classic.Problem {
	problems, rng := classic.All(n), nprand.New(1)
	for range 7 {
		for _, p := range classic.All(n) {
			floats.AddScaled(p.Start, 1e-2/float64(n), nprand.Draw(n, rng.Normal))
			problems = append(problems, p)
		}
	}
	return problems
}

// BenchmarkLBFGS runs textbook L-BFGS against gonum's on the classic problems,
// where a call that gives f and the gradient counts once. The figures are
// geometric means over the problems that both solve.
func BenchmarkLBFGS(b *testing.B) {
	const tolerance = 1e-6
	for _, memory := range []int{5, 15} {
		for _, n := range []int{8, 100, 1000} {
			b.Run(fmt.Sprintf("memory=%d/n=%d", memory, n), func(b *testing.B) {
				var evaluations, seconds, solved, failed [2]float64
				for _, p := range nudged(n) {
					calls := 0
					f := optim.ObjectiveFunc(func(x, grad []float64) (float64, error) { calls++; return p.Objective.Evaluate(x, grad) })
					var counts, times [2]float64
					converged := true
					for i, solve := range []func() bool{
						func() bool {
							return Must(optim.Minimize(b.Context(), optim.Problem{Objective: f}, p.Start, lbfgs.Method{Memory: memory}, optim.Settings{GradTol: tolerance})).Status.Converged()
						},
						func() bool {
							r, err := optimize.Minimize(gonumopt.Problem(f), p.Start, &optimize.Settings{Converger: gradientBelow(tolerance), MajorIterations: 10_000}, &optimize.LBFGS{Store: memory})
							return err == nil && r.Status == optimize.GradientThreshold
						},
					} {
						times[i] = math.Inf(1)
						ok := false
						for range 3 {
							began := time.Now()
							calls = 0
							ok = solve()
							counts[i], times[i] = float64(calls), min(times[i], time.Since(began).Seconds())
						}
						if !ok {
							failed[i], converged = failed[i]+1, false
						}
					}
					for i := 0; i < 2 && converged; i++ {
						evaluations[i], seconds[i], solved[i] = evaluations[i]+math.Log(counts[i]), seconds[i]+math.Log(times[i]), solved[i]+1
					}
				}
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(math.Exp((evaluations[0]-evaluations[1])/solved[0]), "evaluations/gonum")
				b.ReportMetric(math.Exp((seconds[0]-seconds[1])/solved[0]), "time/gonum")
				b.ReportMetric(failed[0], "failures")
				b.ReportMetric(failed[1], "gonum-failures")
			})
		}
	}
}

// BenchmarkWindow gives the time of an iteration for each variable and each
// vector of the window, which stays level if an iteration is O(n·w).
func BenchmarkWindow(b *testing.B) {
	for _, n := range []int{100_000, 1_000_000} {
		for _, size := range []int{10, 20, 40} {
			b.Run(fmt.Sprintf("n=%d/w=%d", n, size), func(b *testing.B) {
				bowl := classic.Quadratic(n)
				p := optim.Problem{Preconditioner: precond.GradientStep(bowl.Objective, 1/float64(n))}
				trace := Must(optim.Minimize(b.Context(), p, bowl.Start, anderson.Method{Window: size}, optim.Settings{MaxIterations: size + 12, Trace: true})).Trace
				b.ReportMetric(0, "ns/op")
				b.ReportMetric(float64(trace[size+12].Elapsed-trace[size+2].Elapsed)/10/float64(n*size), "ns/(n·w)")
			})
		}
	}
}
