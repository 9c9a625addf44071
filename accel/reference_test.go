package accel_test

import (
	"fmt"
	"math"
	"strings"
	"sync"
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/suites"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func TestReferenceTraces(t *testing.T) {
	data := Must(tensorio.Read(Reference("trace_tensor.npy"), tensorio.Options{})).Tensor
	start := &cp.Model{Factors: Must(tensorio.ReadModel(Reference("trace_start.npz"))).Factors}
	traces := map[string][]Row{}
	for _, row := range Rows(Reference("traces.csv")) {
		traces[row["method"]] = append(traces[row["method"]], row)
	}
	if len(traces) != 16 {
		t.Fatalf("%d traces", len(traces))
	}
	OnEveryKernel(t, func(t *testing.T) {
		for name, want := range traces {
			if strings.Contains(name, "-LS") || strings.HasPrefix(name, "ncg") || strings.HasPrefix(name, "ngmres") {
				name += "-dec0.0000000001-curv0.0000001-evals60"
			}
			p := Must(cp.NewProblem(data, 5, cp.Options{Start: start}))
			// The wrapper hides the traits, and with them the polynomial line search.
			for _, f := range []optim.Objective{p, optim.ObjectiveFunc(p.Evaluate)} {
				settings := optim.Settings{GradTol: 1e-300, MaxIterations: len(want) - 1, Trace: true}
				got := Must(optim.Minimize(t.Context(), optim.Problem{Objective: f, Preconditioner: p}, p.Start(), Must(accel.Parse(name)), settings))
				for k, row := range want {
					if it := got.Trace[k]; !Near(it.F, row.Number("f"), 1e-8) || !Near(it.GradNorm, row.Number("grad_norm"), 1e-4) {
						t.Errorf("%s on %T: iteration %d is %+v, want %v", name, f, k, it, row)
						break
					}
				}
			}
		}
	})
}

// A geometricMean collects ratios.
type geometricMean struct{ logs, count float64 }

func (m *geometricMean) add(ratio float64) { m.logs, m.count = m.logs+math.Log(ratio), m.count+1 }

func (m geometricMean) value() float64 { return math.Exp(m.logs / m.count) }

func TestSuiteBeatsTheAuthorsCounts(t *testing.T) {
	NeedSpeed(t)
	authors := map[string][]Row{}
	for _, row := range Rows(Reference("suite.csv")) {
		name := "c" + row["class"] + "s" + row["seed"]
		authors[name] = append(authors[name], row)
	}
	var mutex sync.Mutex
	work := map[string]*geometricMean{}
	record := func(measure string, ratio float64) {
		mutex.Lock()
		defer mutex.Unlock()
		if work[measure] == nil {
			work[measure] = &geometricMean{}
		}
		work[measure].add(ratio)
	}
	t.Run("problem", func(t *testing.T) {
		for k := range 60 {
			name, problem := fmt.Sprintf("c%ds%d", 1+k/10, k%10), suites.PaperTensor(1+k/10, k%10)
			t.Run(name, func(t *testing.T) {
				t.Parallel()
				data, _, start, _ := problem.Generate()
				settings := optim.Settings{GradTolPerVar: PaperTolerance, MaxSweeps: 4000, MaxEvaluations: 4000}
				run := func(method string) cp.Result {
					got := Must(cp.Decompose(t.Context(), data, problem.Rank, Must(accel.Parse(method)), cp.Options{Start: &start, Sweep: cp.ALS(), Settings: settings, Threads: 1}))
					if !got.Status.Converged() {
						t.Errorf("%s: %v", method, got.Result)
					}
					return got
				}
				for _, row := range authors[name] {
					got := run(row["method"])
					record(row["method"], float64(got.Sweeps+got.Evaluations)/(row.Number("sweeps")+row.Number("evaluations")))
					if row["method"] == "nesterov-RF-SG" {
						auto := run("auto")
						record("auto: sweeps", float64(auto.Sweeps)/row.Number("sweeps"))
						if float64(auto.Evaluations) > 1.2*float64(auto.Sweeps) {
							t.Errorf("auto: %v", auto.Result)
						}
					}
				}
			})
		}
	})
	for measure, ratio := range work {
		t.Logf("%-16s %.3f of the authors'", measure, ratio.value())
		if ratio.value() > 1 || measure == "auto: sweeps" && ratio.value() > 0.65 {
			t.Errorf("%s is above its bound", measure)
		}
	}
}

func TestClausFromTheReferenceStarts(t *testing.T) {
	claus := Data(t, "claus.npy")
	for _, row := range Rows(Reference("real.csv")) {
		if row["data"] != "claus" {
			continue
		}
		start := &cp.Model{Factors: UniformStart(claus.Shape(), 3, uint32(row.Number("seed")))}
		settings := optim.Settings{RelGradTol: 1e-7, MaxSweeps: 4000, MaxEvaluations: 4000}
		for _, method := range []string{row["method"], "auto"} {
			got := Must(cp.Decompose(t.Context(), claus, 3, Must(accel.Parse(method)), cp.Options{Start: start, Settings: settings}))
			if !got.Status.Converged() || !Near(got.F, 722554.8898, 1e-9) {
				t.Errorf("%s from start %s: %v", method, row["seed"], got.Result)
			}
		}
	}
}
