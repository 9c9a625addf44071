package tensorio

import (
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"gonum.org/v1/gonum/mat"
)

func modelsWithKinds() []Model {
	column := func(values ...float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }
	return []Model{
		{Kind: PoissonCP, Weights: []float64{7}, Factors: []*mat.Dense{column(0.6, 0.8), column(0, 1)}},
		{
			Kind: PARAFAC2, Weights: []float64{5}, Factors: []*mat.Dense{column(0.6, 0.8), column(1), column(0.28, 0.96)},
			Slices: []*mat.Dense{column(1), column(0, -0.6, 0.8)}, SliceLabels: [][]string{nil, {"a", "b", "=c"}},
		},
	}
}

func TestFrozenKinds(t *testing.T) {
	for _, want := range modelsWithKinds() {
		for _, ext := range []string{".npz", ".mat"} {
			fresh := filepath.Join(t.TempDir(), "m"+ext)
			must(0, WriteModel(fresh, want))
			for _, path := range []string{fresh, filepath.Join("testdata", string(want.Kind)+ext)} {
				if got := must(ReadModel(path)); got.Kind != want.Kind || !cmp.Equal(got.arrays(), want.arrays()) || !cmp.Equal(got.SliceLabels, want.SliceLabels) {
					t.Errorf("%s reads as %+v", path, got)
				}
			}
		}
	}
	dir := t.TempDir()
	must(0, WriteModel(filepath.Join(dir, "parafac2.csv"), modelsWithKinds()[1]))
	for _, name := range []string{"parafac2.slices.csv", "parafac2.kind.csv"} {
		if got, want := must(os.ReadFile(filepath.Join(dir, name))), must(os.ReadFile(filepath.Join("testdata", name))); string(got) != string(want) {
			t.Errorf("%s is now\n%s", name, got)
		}
	}
}

func TestAKindMustSuitItsArrays(t *testing.T) {
	for words, spoil := range map[string]func(*Model){
		"has a core":       func(m *Model) { m.Kind = Tucker },
		"only a PARAFAC2":  func(m *Model) { m.Kind = CP },
		"factors for 1":    func(m *Model) { m.Slices = m.Slices[:1] },
		"slice1 needs":     func(m *Model) { m.Slices[1] = nil },
		"second is square": func(m *Model) { m.Factors[1] = m.Factors[0] },
	} {
		m := modelsWithKinds()[1]
		spoil(&m)
		if err := WriteModel(filepath.Join(t.TempDir(), "m.npz"), m); err == nil || !strings.Contains(err.Error(), words) {
			t.Errorf("error %v, want one with %q", err, words)
		}
	}
}
