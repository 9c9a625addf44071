package tensorio

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// fuzzRead checks that any content gives an error or a well-formed File.
func fuzzRead(f *testing.F, seeds []readCase) {
	for _, c := range seeds {
		f.Add(c.content, uint8(0))
	}
	choices := []Options{{}, {NoValues: true}, {Decimal: ","}, {ZeroBased: true}, {Var: "T"}, {Encoding: "latin1"},
		{Shape: []int{3, 3, 3}, AbsentMissing: true}, {Value: "1"}, {Modes: []string{"2", "1"}},
		{Layout: "long"}, {Layout: "wide"}, {Layout: "matrix"}, {Layout: "coordinates"}, {Delimiter: ","}, {Modes: []string{"1"}}}
	f.Fuzz(func(t *testing.T, content string, choice uint8) {
		src, err := sourceOf(content)
		if err != nil {
			return
		}
		opts := choices[int(choice)%len(choices)]
		file, err := read(src, opts, nil)
		part, partErr := read(src, opts, &load.Share{Part: 1, Parts: 2})
		if err != nil {
			return
		}
		shape := file.Tensor.Shape()
		if partErr == nil && !slices.Equal(part.Tensor.Shape(), shape) {
			t.Errorf("the shape is %v, and that of a part %v", shape, part.Tensor.Shape())
		}
		if file.Description == "" || strings.Contains(file.Description, "\n") {
			t.Errorf("the description is %q", file.Description)
		}
		for mode, labels := range file.Labels {
			if len(labels) != shape[mode] {
				t.Errorf("%d labels for mode %d of %v", len(labels), mode, shape)
			}
		}
		if x, ok := file.Tensor.(*tensor.Dense); ok && slices.ContainsFunc(x.Data(), func(v float64) bool { return math.IsInf(v, 0) }) {
			t.Error("a cell is infinite")
		}
	})
}

func FuzzNPY(f *testing.F)         { fuzzRead(f, npyCases()) }
func FuzzNPZ(f *testing.F)         { fuzzRead(f, npzCases()) }
func FuzzMAT(f *testing.F)         { fuzzRead(f, slices.Concat(matCases(le), matCases(be))) }
func FuzzCoordinates(f *testing.F) { fuzzRead(f, coordinateCases()) }
func FuzzToolboxText(f *testing.F) { fuzzRead(f, toolboxCases()) }
func FuzzTable(f *testing.F)       { fuzzRead(f, tableCases()) }
func FuzzLayouts(f *testing.F)     { fuzzRead(f, slices.Concat(matrixCases(), wideCases())) }
func FuzzEdges(f *testing.F) {
	fuzzRead(f, slices.Concat(totalsCases(), crossCases(), edgeCases(), doubtCases()))
}
func FuzzMarket(f *testing.F)     { fuzzRead(f, marketCases()) }
func FuzzContainers(f *testing.F) { fuzzRead(f, containerCases()) }

func FuzzModel(f *testing.F) {
	for _, name := range []string{"cp.npz", "cp.mat", "tucker.npz", "tucker.mat", "labelled.npz", "labelled.mat", "cells.mat", "cells_octave.mat", "parafac2.npz", "parafac2.mat"} {
		f.Add(must(os.ReadFile(filepath.Join("testdata", name))))
	}
	f.Fuzz(func(t *testing.T, content []byte) {
		if src, err := sourceOf(string(content)); err == nil {
			if m, err := readModel(src); err == nil && m.check() != nil {
				t.Error(m.check())
			}
		}
	})
}
