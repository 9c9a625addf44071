package tensorio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/stack"
)

// folderOf takes names and contents in turn.
func folderOf(t testing.TB, files ...string) string {
	dir := t.TempDir()
	for file := range slices.Chunk(files, 2) {
		must(0, os.WriteFile(filepath.Join(dir, file[0]), []byte(file[1]), 0o666))
	}
	return dir
}

func TestStack(t *testing.T) {
	const a, b = "em,260,250\nx,1.5,2\ny,3,4.5\n", "em,260.0,250.0\nx,5,6\ny,7,8\n"
	for name, c := range map[string]struct {
		files        []string
		cells        []float64
		labels       string
		warns, fails string
	}{
		"alike": {files: []string{"s10.csv", b, "s2.csv.gz", gzipped(a), ".DS_Store", "\x00"},
			cells: []float64{1.5, 2, 3, 4.5, 5, 6, 7, 8}, labels: "[[s2 s10] [x y] [260 250]]"},
		"aligned": {files: []string{"a.csv", a, "b.csv", "em;250.0;260.0\nz;5,5;6\nx;7;8,5\n"},
			cells: []float64{2, 1.5, 4.5, 3, nan, nan, 7, 8.5, nan, nan, 5.5, 6}, labels: "[[a b] [x y z] [250 260]]", warns: "b.csv has 2×2"},
		"whole numbers": {files: []string{"a.txt", "9 2 7\n4 8 1\n", "a.npy", npyOf("2, 3", count(6)...)},
			cells: append(count(6), 9, 2, 7, 4, 8, 1), labels: "[[a.npy a.txt] [0 1] [0 1 2]]"},
		"sparse": {files: []string{"1.tns", "2 2 0.5\n", "2.tns", "1 1 1.5\n2 2 3\n"},
			cells: []float64{0, 0, 0, 0.5, 1.5, 0, 0, 3}, labels: "[[1 2] [0 1] [0 1]]"},
		"long tables": {files: []string{"1.csv", "i,j,n\nx,p,1\ny,q,2\n", "2.csv", "i,j,n\nx,p,3\nx,q,4\n"},
			cells: []float64{1, 0, 0, 2, 3, 4, nan, nan}, labels: "[[1 2] [x y] [p q]]", warns: "2.csv has 1×2"},
		"one warning for all": {files: []string{"1.csv", "Scan\n" + a, "2.csv", "Scan\n" + a},
			cells: []float64{1.5, 2, 3, 4.5, 1.5, 2, 3, 4.5}, labels: "[[1 2] [x y] [260 250]]", warns: "1.csv and 1 more: skipped"},
		"other size":   {files: []string{"a.csv", bareMatrix + "1,2,3\n", "b.csv", bareMatrix, "c.csv", bareMatrix}, fails: "a.csv does not belong"},
		"other labels": {files: []string{"a.csv", a, "b.csv", replace(a, "x", "u", "y", "v"), "c.csv", b}, fails: "b.csv does not belong"},
		"label twice":  {files: []string{"a.csv", a, "b.csv", ",250,260,250.0\nx,1.5,2,3\ny,4,5.5,6\n"}, fails: `b.csv has the label "250.0" twice`},
		"prose":        {files: []string{"a.csv", a, "log", "Scans\n"}, fails: "log: the format is unknown"},
		"empty":        {fails: "holds no files"},
	} {
		t.Run(name, func(t *testing.T) {
			f, err := ReadStack([]string{folderOf(t, c.files...)}, Options{})
			if c.fails != "" {
				wantError(t, err, c.fails)
				return
			}
			if f = must(f, err); !cmp.Equal(cells(f.Tensor), c.cells, cmpopts.EquateNaNs()) || fmt.Sprint(f.Labels) != c.labels {
				t.Errorf("cells %v, labels %v", cells(f.Tensor), f.Labels)
			}
			wantWarning(t, f, c.warns)
		})
	}
}

func TestStacksOfOtherPrograms(t *testing.T) {
	read := func(name string, opts Options) (*File, error) { return ReadStack([]string{casePath(name)}, opts) }
	if f := must(read("stack_column_order", Options{})); !slices.Equal(cells(f.Tensor), []float64{1, 2, 30, 4, 1, 2, 30, 4}) {
		t.Errorf("modes in another order give %v", cells(f.Tensor))
	}
	f := must(read("stack_readme", Options{}))
	if wantWarning(t, f, "README.txt"); !slices.Equal(f.Tensor.Shape(), []int{2, 8, 5}) {
		t.Errorf("with a README the shape is %v", f.Tensor.Shape())
	}
	_, err := read("stack_xyz", Options{})
	wantError(t, err, "(--layout long) or --layout coordinates")
	if shape := must(read("stack_xyz", Options{Layout: "long"})).Tensor.Shape(); !slices.Equal(shape, []int{2, 3, 4}) {
		t.Errorf("as long tables the shape is %v", shape)
	}
}

func TestSlicesAlignOnlyTheirColumns(t *testing.T) {
	const a = "t,u,v\n2 s,1.5,2.5\n1 s,3.5,4.5\n"
	s := must(ReadSlices([]string{folderOf(t, "a.csv", a, "b.csv", "t,v,u\n1 s,6.5,5.5\n2 s,8.5,7.5\n")}, Options{}))
	if got := s.Matrices[1].RawMatrix().Data; !slices.Equal(got, []float64{5.5, 6.5, 7.5, 8.5}) || fmt.Sprint(s.RowLabels, s.ColumnLabels) != "[[2 s 1 s] [1 s 2 s]] [u v]" {
		t.Errorf("the second slice is %v, with the labels %v and %v", got, s.RowLabels, s.ColumnLabels)
	}
	_, err := ReadSlices([]string{folderOf(t, "a.csv", a, "b.csv", replace(a, "v", "w"))}, Options{})
	wantError(t, err, `has "w", which`)
}

func TestMessagesShowControlCodesAsText(t *testing.T) {
	if runtime.GOOS == "windows" {
		t.Skip("file names cannot hold control codes")
	}
	const red = "\x1b[31m"
	table := replace(caseFile("escape.csv"), "a,b", red+"a,"+red+"b")
	dir := folderOf(t, red+"1.csv", table, red+"2.csv", table+"z,x,3\n")
	f := must(ReadStack([]string{dir}, Options{}))
	_, unknown := Read(filepath.Join(dir, red+"1.csv"), Options{Value: red})
	_, twice := ReadStack([]string{dir, dir}, Options{})
	_, notSlices := ReadSlices([]string{filepath.Join(dir, red+"1.csv")}, Options{})
	unwritten := WriteModel(filepath.Join(dir, red), labelledModel())
	for _, message := range append(f.Warnings, f.Description, unknown.Error(), twice.Error(), notSlices.Error(), unwritten.Error()) {
		if strings.Contains(message, "\x1b") || !strings.Contains(message, `\x1b[31m`) {
			t.Errorf("message %q", message)
		}
	}
	if f.Labels[1][0] != red+"red" {
		t.Errorf("the labels %q are not the file's", f.Labels[1])
	}
}

func TestStackWarnsOfWholeNumbersThatMayBeCoordinates(t *testing.T) {
	text := ""
	for i := range 12 {
		text += fmt.Sprintln(i*7%11+1, i*5%9+1, i*i%7+1)
	}
	dir := folderOf(t, "a.tns", text)
	wantWarning(t, must(ReadStack([]string{dir}, Options{})), "could be coordinates")
	wantWarning(t, must(ReadStack([]string{dir}, Options{Layout: "matrix"})), "")
}

func TestStackKeepsTheOrderOfItsArguments(t *testing.T) {
	t.Chdir(folderOf(t, "a.csv", bareMatrix, "b.csv", bareMatrix))
	if f := must(ReadStack([]string{"b.csv", "a.csv"}, Options{})); !slices.Equal(f.Labels[0], []string{"b", "a"}) {
		t.Error(f.Labels[0])
	}
	_, err := ReadStack([]string{".", "a.csv"}, Options{})
	wantError(t, err, "a.csv is given twice")
	_, err = ReadStack(nil, Options{})
	wantError(t, err, "no files")
}

func TestStackOfScatteredLabelsIsRefused(t *testing.T) {
	var files []string
	for i := range 300 {
		files = append(files, fmt.Sprint(i), fmt.Sprintf("g,c,c%d\nr,1.5,2.5\nr%[1]d,3.5,4.5\n", i))
	}
	_, err := ReadStack([]string{folderOf(t, files...)}, Options{})
	wantError(t, err, "too few for the dense 300×301×301")
}

// BenchmarkReadStack shifts the rows of every other file, so that all need aligning.
func BenchmarkReadStack(b *testing.B) {
	random := rand.New(rand.NewPCG(1, 2))
	var contents [2]string
	for shift := range contents {
		text := []byte("em")
		for j := range 50 {
			text = fmt.Append(text, ",", 250+5*j)
		}
		for i := range 100 {
			text = fmt.Append(text, "\n", 300+i+shift)
			for range 50 {
				text = fmt.Appendf(text, ",%.5f", random.NormFloat64())
			}
		}
		contents[shift] = string(text)
	}
	for _, count := range []int{500, 1000, 2000} {
		b.Run(fmt.Sprint("files=", count), func(b *testing.B) {
			var files []string
			for i := range count {
				files = append(files, fmt.Sprint("s", i, ".csv"), contents[i%2])
			}
			dir := folderOf(b, files...)
			b.ReportAllocs()
			for b.Loop() {
				must(ReadStack([]string{dir}, Options{}))
			}
		})
	}
}

func FuzzStack(f *testing.F) {
	for _, c := range slices.Concat(matrixCases(), wideCases()) {
		f.Add(labelledMatrix, c.content)
		f.Add(cleanTable, c.content)
	}
	f.Fuzz(func(t *testing.T, a, b string) {
		var all []stack.Slice
		for i, content := range []string{a, b} {
			src, err := sourceOf(content)
			if err != nil {
				return
			}
			src.inStack = true
			file, err := readFormat(src, Options{}, nil)
			if err != nil || dims.Volume(file.Tensor.Shape()) > 1e5 {
				return
			}
			all = append(all, stack.Slice{Path: fmt.Sprint(i), File: file})
		}
		want := math.Hypot(all[0].Tensor.Norm(), all[1].Tensor.Norm())
		if whole, err := stack.Join(all); err == nil && math.Abs(whole.Tensor.Norm()-want) > 1e-9*want+1e-300 {
			t.Errorf("the norm is %v, want %v", whole.Tensor.Norm(), want)
		}
	})
}
