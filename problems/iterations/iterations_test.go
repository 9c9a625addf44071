package iterations

import (
	"math"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

func family(name string) Family {
	all := All()
	return all[slices.IndexFunc(all, func(f Family) bool { return f.Name == name })]
}

func sweep(p Problem, x []float64) []float64 {
	dst := make([]float64, len(x))
	return Must(dst, p.Preconditioner.Apply(dst, x))
}

// after stops early where plain iteration leaves the domain.
func after(p Problem, sweeps int) []float64 {
	x := p.Start
	for range sweeps {
		if !p.model.contains(x) {
			break
		}
		x = sweep(p, x)
	}
	return x
}

func value(p Problem, x []float64) float64 { return Must(p.Objective.Evaluate(x, nil)) }

func hasGradient(p Problem) bool {
	_, ok := p.Objective.(optim.ObjectiveFunc)
	return ok
}

// onEverySize tests each family at its default size, its least, and an odd one.
func onEverySize(t *testing.T, test func(*testing.T, Problem)) {
	for _, f := range All() {
		t.Run(f.Name, func(t *testing.T) {
			for _, size := range []int{0, f.smallest, f.smallest + 2 | 1} {
				test(t, Must(f.New(size, 3)))
			}
		})
	}
}

func TestGradientsMatchDifferences(t *testing.T) {
	onEverySize(t, func(t *testing.T, p Problem) {
		if !hasGradient(p) {
			return
		}
		for _, x := range [][]float64{slices.Clone(p.Start), after(p, 3)} {
			grad := constant(len(x), 7) // which must be overwritten
			if f := Must(p.Objective.Evaluate(x, grad)); f != value(p, x) {
				t.Errorf("f is %g with the gradient, and %g without", f, value(p, x))
			}
			for i, v := range x {
				h := 1e-6 * max(math.Abs(v), 1)
				x[i] = v + h
				above := value(p, x)
				x[i] = v - h
				slope := (above - value(p, x)) / (2 * h)
				if x[i] = v; !(math.Abs(slope-grad[i]) <= 1e-5*math.Abs(slope)+1e-11/h) {
					t.Fatalf("entry %d of %d is %g, want %g", i, len(x), grad[i], slope)
				}
			}
		}
	})
}

func TestSweepsDoNotRaiseF(t *testing.T) {
	onEverySize(t, func(t *testing.T, p Problem) {
		if p.Objective == nil {
			return
		}
		x := p.Start
		for i := range 100 {
			before := value(p, x)
			if x = sweep(p, x); !(value(p, x) <= before+1e-11*max(1, math.Abs(before))) {
				t.Fatalf("sweep %d takes f from %v to %v", i, before, value(p, x))
			}
		}
	})
}

func TestAnswerIsRightAndItsNeighboursAreNot(t *testing.T) {
	onEverySize(t, func(t *testing.T, p Problem) {
		x := p.Answer()
		if step := floats.Distance(sweep(p, x), x, 2); !(step <= p.StepTol) || !p.Right(x) {
			t.Fatalf("the answer with %d variables has a step of %g, or is not right", len(x), step)
		}
		x[floats.MaxIdx(x)] *= 1.1
		if p.Right(x) || !p.Right(p.Answer()) {
			t.Errorf("with %d variables, a changed copy of the answer is right or has spoilt it", len(x))
		}
	})
}

func TestPlainIterationIsSlowAndRightWhenHeldOut(t *testing.T) {
	for _, f := range All() {
		if !f.HeldOut {
			continue
		}
		p := Must(f.New(0, 0))
		r := Must(optim.Minimize(t.Context(), optim.Problem{Preconditioner: p.Preconditioner}, p.Start, optim.Plain{}, optim.Settings{StepTol: p.StepTol}))
		if r.Sweeps < 300 || !p.Right(r.X) {
			t.Errorf("%s: %v", f.Name, r)
		}
	}
}

func TestTheSeedFixesTheProblem(t *testing.T) {
	for _, f := range All() {
		first := after(Must(f.New(0, 1)), 2)
		if !slices.Equal(first, after(Must(f.New(f.Size, 1)), 2)) || slices.Equal(first, after(Must(f.New(0, 2)), 2)) {
			t.Errorf("%s does not follow its seed", f.Name)
		}
		if larger := Must(f.New(2*f.Size, 1)); slices.Equal(first, after(larger, 2)) || floats.HasNaN(after(larger, 2)) {
			t.Errorf("%s does not follow its size", f.Name)
		}
	}
}

// The peers in testdata were measured on these very problems.
func TestProblemsStayAsMeasured(t *testing.T) {
	all, frozen := All(), Rows("testdata/frozen.csv")
	if len(all) != len(frozen) {
		t.Fatalf("%d families, and %d rows", len(all), len(frozen))
	}
	for i, row := range frozen {
		p := Must(all[i].New(0, 0))
		norm := floats.Norm(after(p, 3), 2)
		if all[i].Name != row["family"] || len(p.Start) != int(row.Number("variables")) ||
			!Near(p.StepTol, row.Number("step_tol"), 1e-12) || !Near(norm, row.Number("norm_after_3_sweeps"), 1e-9) {
			t.Errorf("%s,%d,%g,%.12g, want %v", all[i].Name, len(p.Start), p.StepTol, norm, row)
		}
	}
}

func TestCallsDoNotAllocateOrChangeX(t *testing.T) {
	for _, f := range All() {
		p := Must(f.New(0, 0))
		x, dst := slices.Clone(p.Start), make([]float64, len(p.Start))
		var grad []float64
		if hasGradient(p) {
			grad = slices.Clone(dst)
		}
		allocations := testing.AllocsPerRun(3, func() {
			if Must(dst, p.Preconditioner.Apply(dst, x)); p.Objective != nil {
				Must(p.Objective.Evaluate(x, grad))
			}
		})
		if allocations > 0 && f.Name != "soft-impute" || !slices.Equal(x, p.Start) { // gonum's SVD allocates
			t.Errorf("%s allocates %g times, or changes x", f.Name, allocations)
		}
	}
}

func TestBadSizes(t *testing.T) {
	WantError(t, ErrorOf(Family{}.New(10, 0)), "All")
	for _, f := range All() {
		WantError(t, ErrorOf(f.New(-1, 0)), "at least")
		WantError(t, ErrorOf(f.New(f.smallest-1, 0)), "at least")
		WantError(t, ErrorOf(f.New(math.MaxInt, 0)), "memory")
	}
}

func TestBadVectors(t *testing.T) {
	if p := (Problem{}); p.Answer() != nil || p.Right(nil) {
		t.Error("the zero Problem has an answer")
	}
	for _, f := range All() {
		p := Must(f.New(0, 0))
		short := p.Start[1:]
		WantError(t, p.Preconditioner.Apply(slices.Clone(short), short), "length")
		WantError(t, p.Preconditioner.Apply(slices.Clone(short), p.Start), "length")
		if p.Objective != nil {
			WantError(t, ErrorOf(p.Objective.Evaluate(short, nil)), "length")
			WantError(t, ErrorOf(p.Objective.Evaluate(p.Start, slices.Clone(short))), "grad")
		}
		if p.Right(short) {
			t.Errorf("%s takes a short answer", f.Name)
		}
		for _, v := range []float64{math.NaN(), math.Inf(1), 1e300, -1e300, 1e-300} {
			x := constant(len(p.Start), v)
			refused := floats.HasNaN(sweep(p, x))
			if p.Objective != nil {
				refused = math.IsNaN(value(p, x)) && refused
			}
			if !kernel.Finite(v) && (!refused || p.Right(x)) { // the finite ones need only not panic
				t.Errorf("%s takes %g", f.Name, v)
			}
		}
	}
}

func TestOutsideTheDomainIsNaN(t *testing.T) {
	for _, name := range []string{"mvt-em", "npmle-em", "gmm-em", "factor-em", "bradley-terry", "nmf-mu", "richardson-lucy", "blahut-arimoto", "ising-mf"} {
		p := Must(family(name).New(0, 0))
		p.Start[len(p.Start)-1] = -2
		if !floats.HasNaN(sweep(p, p.Start)) || !math.IsNaN(value(p, p.Start)) {
			t.Errorf("%s is defined outside its domain", name)
		}
	}
}

func TestEveryFamilyHasItsPeers(t *testing.T) {
	measured := map[string]int{}
	for _, row := range slices.Concat(Rows(Reference("peers.csv")), Rows(Reference("peers-fields.csv"))) {
		measured[row["problem"]]++
	}
	for _, f := range All() {
		want := 4 // on the map alone, and two of them can also use f
		if strings.HasPrefix(f.Name, "y-") {
			want += 3 // KINSOL with two windows, and SciPy's Newton–Krylov
		}
		if Must(f.New(0, 0)).Objective != nil {
			want += 2
		}
		if measured[f.Name] != want {
			t.Errorf("%s has %d rows, want %d", f.Name, measured[f.Name], want)
		}
	}
}
