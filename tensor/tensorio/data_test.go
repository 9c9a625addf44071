package tensorio

import (
	"math"
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/nlprec/nlprec/tensor"
)

// dataFiles returns the published files that match a pattern. They belong to
// others, and are not part of the repository.
func dataFiles(t *testing.T, pattern string) []string {
	dir := os.Getenv("NLPREC_DATA")
	if dir == "" {
		t.Skip("NLPREC_DATA does not name the directory of real data")
	}
	paths := must(filepath.Glob(filepath.Join(dir, pattern)))
	if len(paths) == 0 {
		t.Fatalf("no file matches %s", pattern)
	}
	return paths
}

func TestRealFiles(t *testing.T) {
	type known struct {
		pattern string
		opts    Options
		shape   []int
		missing int
		norm    float64
	}
	small := []int{2, 3, 4}
	files := []known{
		{pattern: "claus.*", shape: []int{5, 201, 61}, norm: 47991.95013},
		{pattern: "enron.*", shape: []int{105, 105, 28}, norm: 742.7226939},
		{pattern: "fmri.mat", shape: []int{128, 128, 50}, norm: 868045.7755},
		{pattern: "sugar.mat", shape: []int{268, 53, 7}, missing: 4288, norm: 27063.35236},
		{pattern: "il2.npy", shape: []int{13, 4, 12, 8}, missing: 192, norm: 18.4367812},
		{pattern: "covid.npy", shape: []int{438, 6, 11}, norm: 265.7727531},
		{pattern: "formats/many_variables.mat", shape: []int{10, 18, 5}, norm: 2347.977627},
		{pattern: "formats/unfolded_dimx.mat", shape: []int{20, 22, 26}, norm: 19.20373314},
		{pattern: "formats/scipy/test3dmatrix_*", shape: small, norm: 70},
		{pattern: "formats/npyz/?-order.npy", shape: small, norm: 19.07878403},
		{pattern: "formats/npyz/compressed.npz", opts: Options{Var: "ints"}, shape: []int{4, 1}, norm: math.Sqrt(30)},
		{pattern: "formats/npyz/compressed.npz", opts: Options{Var: "floats"}, shape: []int{2, 1}, norm: math.Sqrt(5)},
		{pattern: "formats/generated/*.npy", shape: small, norm: 70},
		{pattern: "formats/sptensor_object/*.mat", shape: []int{100, 100, 34482}, norm: 185.6932955},
		{pattern: "formats/pyttb/tensor.tns", shape: []int{3, 3, 3}, norm: 83.24662155},
		{pattern: "formats/pyttb/sptensor*.tns", shape: []int{5, 4, 3}, norm: 45.92385001},
		{pattern: "formats/splatt/small.tns", shape: []int{2, 3, 2}, norm: 9.539392014},
		{pattern: "formats/splatt/small4*.tns", shape: []int{2, 2, 3, 3}, norm: 9.848857802},
		{pattern: "formats/no_value_column.tns", opts: Options{NoValues: true}, shape: []int{23, 6536, 6519, 6523, 6533}, norm: math.Sqrt(9509)},
		{pattern: "formats/barley.csv", shape: []int{10, 2, 6}, norm: 393.5516328},
	}
	for _, class := range []string{"float32", "int8", "uint8", "int16", "uint16", "int32", "uint32", "int64", "uint64"} {
		files = append(files, known{pattern: "formats/generated/classes_3d.mat", opts: Options{Var: class}, shape: small, norm: 70})
	}
	for _, want := range files {
		for _, path := range dataFiles(t, want.pattern) {
			x, missing := must(Read(path, want.opts)).Tensor, 0
			if dense, ok := x.(*tensor.Dense); ok {
				missing = dense.Missing()
			}
			if !slices.Equal(x.Shape(), want.shape) || missing != want.missing || math.Abs(x.Norm()/want.norm-1) > 1e-9 {
				t.Errorf("%s: shape %v, %d missing, norm %v; want %+v", path, x.Shape(), missing, x.Norm(), want)
			}
		}
	}
}

func TestRealFilesAgree(t *testing.T) {
	for _, patterns := range [][]string{
		{"claus.*", "formats/claus_*"}, {"enron.npy", "enron.tns"}, {"formats/npyz/?-order.npy"},
		{"formats/scipy/test3dmatrix_*", "formats/generated/*.npy"}, {"formats/pyttb/sptensor*"}, {"formats/splatt/small4*"},
	} {
		want := cells(must(Read(dataFiles(t, patterns[0])[0], Options{})).Tensor)
		for _, pattern := range patterns {
			for _, path := range dataFiles(t, pattern) {
				got := cells(must(Read(path, Options{})).Tensor)
				if !slices.Equal(got, want) && !cmp.Equal(got, want, cmpopts.EquateApprox(0, 1e-12)) {
					t.Errorf("%s differs from %s", path, patterns[0])
				}
			}
		}
	}
}

func TestRealFilesRefused(t *testing.T) {
	for pattern, cause := range map[string]string{
		"scipy/testhdf5_*": "-v7", "scipy/testcomplex_*": "complex numbers", "npyz/structured.npy": "structured records",
	} {
		_, err := Read(dataFiles(t, "formats/"+pattern)[0], Options{})
		wantError(t, err, cause)
	}
}
