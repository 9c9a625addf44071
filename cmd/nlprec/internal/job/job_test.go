package job

import (
	"context"
	"errors"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"gonum.org/v1/gonum/mat"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func ptr[T int | float64](v T) *T { return &v }

// planted returns labelled data of rank 2, in memory.
func planted() *tensorio.File {
	data, _, _, _ := cp.Collinear{Shape: []int{3, 7, 8}, Rank: 2, Congruence: 0.5, Noise: 0.1}.Generate()
	return &tensorio.File{Tensor: data, ModeNames: []string{"sample", "", ""}, Labels: [][]string{{"a", "b", "c"}, nil, nil}}
}

// inMemory returns a fit of planted, as a tensor and as slices.
func inMemory(m Model) Fit {
	f, file := NewFit(m), planted()
	f.Input.Tensor, f.Input.Slices = file, &tensorio.Slices{ModeNames: file.ModeNames, Names: file.Labels[0]}
	for cells := range slices.Chunk(file.Tensor.(*tensor.Dense).Data(), 7*8) {
		f.Input.Slices.Matrices = append(f.Input.Slices.Matrices, mat.NewDense(7, 8, cells))
	}
	return f
}

func run(t *testing.T, f Fit) *Result { return Must(Must(f.Load()).Run(t.Context())) }

func TestMemoryGivesWhatFilesDo(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := tensorio.Write("data.npy", planted().Tensor.(*tensor.Dense)); err != nil {
		t.Fatal(err)
	}
	for _, m := range []Model{&CP{Objective: DefaultObjective(), Rank: ptr(2)}, &Tucker{Ranks: []int{2, 2, 2}}, &PARAFAC2{Rank: ptr(2)}} {
		f, fromFile := inMemory(m), NewFit(m)
		fromFile.Input.Files = Files{"data.npy"}
		got, want := run(t, f), run(t, fromFile)
		if !got.Report.Converged || got.Report.F != want.Report.F || !mat.Equal(got.Model.Factors[2], want.Model.Factors[2]) || got.Model.Labels[0][1] != "b" {
			t.Errorf("%T: %+v, and from a file %+v", m, got, want)
		}
		f.Start.Value = &got.Model
		if again := run(t, f).Report; again.Iterations > 1 {
			t.Errorf("%T from its own model: %+v", m, again)
		}
	}
	if left := Must(filepath.Glob("*")); len(left) > 1 {
		t.Errorf("with no output, there are the files %q", left)
	}
}

func TestTheCallersDataAndModelsStayAsTheyAre(t *testing.T) {
	trained := run(t, inMemory(&CP{Objective: DefaultObjective(), Rank: ptr(2)})).Model
	sample := Must(tensor.NewDense([]int{1, 7, 8}, planted().Tensor.(*tensor.Dense).Data()[:7*8]))
	mask := Constant(1, 1, 7, 8)
	sample.Set(1e6, 0, 2, 3)
	mask.Set(0, 0, 2, 3)
	f := NewFit(&CP{Objective: DefaultObjective(), Fixed: []int{1, 2}, Match: Source[tensorio.Model]{Value: &trained}, MatchModes: []int{1, 2}})
	f.Input.Tensor, f.Input.Mask.Value, f.Start.Value = &tensorio.File{Tensor: sample}, &tensorio.File{Tensor: mask}, &trained
	r := run(t, f).Report
	if r.RelError > 0.1 || !Near(*r.FactorMatch, 1, 1e-12) || trained.Factors[0] == nil || math.IsNaN(f.Input.Tensor.Tensor.(*tensor.Dense).At(0, 2, 3)) {
		t.Errorf("%+v", r)
	}
}

func TestSurveyInMemory(t *testing.T) {
	s, done := NewSurvey(), 0
	s.Input.Tensor, s.Ranks = planted(), []int{1, 2, 3}
	if r := Must(Must(s.Load()).Run(t.Context(), func(cp.RankFit) { done++ })); r.Suggested == nil || *r.Suggested != 2 || done != 3 {
		t.Errorf("%d ranks done: %+v", done, r)
	}
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	if r, err := Must(s.Load()).Run(ctx, func(cp.RankFit) { cancel() }); err != nil || !r.Interrupted || len(r.Ranks) != 1 {
		t.Errorf("interrupted: %v, %+v", err, r)
	}
}

func TestMistakesAreRefusedBeforeTheRun(t *testing.T) {
	for _, c := range []struct {
		words string
		usage bool
		spoil func(f *Fit)
	}{
		{"--starts must be at least 1", true, func(f *Fit) { f.Search.Starts = 0 }},
		{"--grad-tol must be at least 0", true, func(f *Fit) { f.Search.GradTol = ptr(math.NaN()) }},
		{"--rank", true, func(f *Fit) { f.Model = &PARAFAC2{} }},
		{"--loss takes", true, func(f *Fit) { f.Model = &CP{Objective: Objective{Loss: "cubes"}, Rank: ptr(1)} }},
		{"give a tensor", true, func(f *Fit) { f.Input.Tensor = nil }},
		{"a matrix for each slice", true, func(f *Fit) { f.Model, f.Input.Slices = &PARAFAC2{Rank: ptr(1)}, &tensorio.Slices{} }},
		{"a factor for each mode", false, func(f *Fit) { f.Start.Value = &tensorio.Model{} }},
		{"7 in the data and 2 in the mask", false, func(f *Fit) { f.Input.Mask.Value = &tensorio.File{Tensor: Constant(1, 2, 2)} }},
	} {
		f := inMemory(&Tucker{Ranks: []int{1, 1, 1}})
		c.spoil(&f)
		_, err := f.Load()
		WantError(t, err, c.words)
		if errors.As(err, new(UsageError)) != c.usage {
			t.Errorf("%v is a %[1]T", err)
		}
	}
}

func TestAModelThatCannotBeWrittenIsSavedElsewhere(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, name := range []string{"TMPDIR", "TMP"} {
		t.Setenv(name, t.TempDir())
	}
	model := run(t, inMemory(&CP{Objective: DefaultObjective(), Rank: ptr(2)})).Model
	err := (&Output{Models: []string{"gone/m.npz"}}).writeModel(model)
	saved := Must(filepath.Glob(filepath.Join(os.TempDir(), "*.npz")))
	if len(saved) != 1 || err == nil || !strings.Contains(err.Error(), saved[0]) || !slices.Equal(Must(tensorio.ReadModel(saved[0])).Weights, model.Weights) {
		t.Errorf("%v; saved %q", err, saved)
	}
}

// first is the first of several processes.
type first struct{ Processes }

func (first) Rank() int { return 0 }

// weightsOnly is a problem whose iterate is the weights of its model.
type weightsOnly struct{ problem }

func (weightsOnly) modelAt(x []float64) (tensorio.Model, error) {
	one := mat.NewDense(1, 1, []float64{1})
	return tensorio.Model{Weights: x, Factors: []*mat.Dense{one, one}}, nil
}

func TestAnInterruptSavesTheBestModelAtOnce(t *testing.T) {
	t.Chdir(t.TempDir())
	ctx, cancel := context.WithCancel(t.Context())
	f := NewFit(nil)
	f.Output.Models, f.Processes = []string{"m.npz"}, first{}
	w := &watch{LoadedFit: &LoadedFit{fit: f, problem: weightsOnly{}}}
	finish := w.saveOnInterrupt(ctx)
	for _, v := range []float64{3, 1, 2} {
		if err := w.observe(optim.Iteration{F: v}, []float64{v}); err != nil {
			t.Fatal(err)
		}
	}
	cancel()
	finish()
	if Must(tensorio.ReadModel("m.npz")).Weights[0] != 1 {
		t.Error("another model was saved")
	}
}

// checkpointReader reads the checkpoint during a run.
type checkpointReader struct {
	silent
	read *tensorio.Model
}

func (c checkpointReader) Observe(it optim.Iteration) {
	if it.Index == 2 {
		*c.read = Must(tensorio.ReadModel("saved.npz"))
	}
}

func TestCheckpointsHaveLabels(t *testing.T) {
	t.Chdir(t.TempDir())
	for _, m := range []Model{&CP{Objective: DefaultObjective(), Rank: ptr(2)}, &Tucker{Ranks: []int{2, 3, 3}}, &PARAFAC2{Rank: ptr(2)}} {
		var saved tensorio.Model
		f := inMemory(m)
		f.Output.Checkpoint, f.Monitor, f.Search.MaxIterations = "saved.npz", checkpointReader{read: &saved}, 3
		run(t, f)
		if saved.Labels == nil || saved.Labels[0][1] != "b" || saved.ModeNames[0] != "sample" {
			t.Errorf("%T saved the names %q and the labels %q", m, saved.ModeNames, saved.Labels)
		}
	}
}
