package tensorio

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"
	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/align"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
)

// modelOf has the labels of f, and factors whose one column counts their rows.
func modelOf(f *File) Model {
	column := func(size int) *mat.Dense { return mat.NewDense(size, 1, count(size)) }
	return Model{Factors: load.Map(f.Tensor.Shape(), column), ModeNames: f.ModeNames, Labels: f.Labels}
}

func taxa(name string) *File {
	return must(Read(casePath("taxa_"+name+".csv"), Options{Modes: []string{"subject", "day"}}))
}

func wantCells(t *testing.T, f *File, want ...float64) {
	t.Helper()
	if got := must(align.Dense(f.Tensor)).Data(); !cmp.Equal(got, want, cmpopts.EquateNaNs()) {
		t.Errorf("cells %v, want %v", got, want)
	}
}

func wantLabelError(t *testing.T, err error, text string) {
	t.Helper()
	if wantError(t, err, text); !errors.Is(err, ErrLabels) {
		t.Errorf("error %v is not ErrLabels", err)
	}
}

func TestNewDataIsAlignedToAModel(t *testing.T) {
	model, want := modelOf(taxa("train")), taxa("new")
	got := must(taxa("new_reordered").AlignTo(model, 1, 2))
	if wantCells(t, got, cells(want.Tensor)...); !cmp.Equal(got.Labels, want.Labels) || got.Warnings != nil {
		t.Errorf("labels %v, warnings %q", got.Labels, got.Warnings)
	}
	if same := must(want.AlignTo(model, 1, 2)); same.Tensor != want.Tensor {
		t.Error("data in the model's order is copied")
	}
	_, err := taxa("new_foreign").AlignTo(model, 1, 2)
	wantLabelError(t, err, `the data has "u", "v", "w", "x", "y", "z", which the model lacks`)
	_, err = want.AlignTo(model, 0)
	wantLabelError(t, err, `mode 0 ("subject")`)

	model.ModeNames, model.Labels = nil, nil
	wantCells(t, must(taxa("new_foreign").AlignTo(model, 1, 2)), cells(want.Tensor)...)
	_, err = want.AlignTo(model, 0)
	wantError(t, err, "its size is 2 in the data and 4 in the model")
}

func TestSpectraAreAlignedToAModel(t *testing.T) {
	cal := must(ReadStack([]string{casePath("spectra/cal")}, Options{}))
	wantCells(t, must(must(ReadStack([]string{casePath("spectra/new")}, Options{})).AlignTo(modelOf(cal), 1, 2)), cells(cal.Tensor)...)

	one := must(must(Read(casePath("spectra/new/s1.csv"), Options{})).AlignTo(modelOf(cal), 1, 2))
	if wantCells(t, one, cells(cal.Tensor)[:16]...); !slices.Equal(one.Tensor.Shape(), []int{1, 4, 4}) {
		t.Errorf("one sample is %v", one.Tensor.Shape())
	}
	bare := must(readString(npyOf("4, 4", count(16)...), Options{}))
	if last := must(bare.AlignTo(modelOf(cal), 1, 2)); !cmp.Equal(last.Labels[1:], cal.Labels[1:]) {
		t.Errorf("data without labels gets %v", last.Labels)
	}
	_, err := bare.AlignTo(modelOf(cal), 0, 1, 2)
	wantError(t, err, "the data has 2 modes, and lacks mode 2 of the model")
}

func TestLabelsThatTheDataLacksAreMissing(t *testing.T) {
	model := modelOf(must(readString("a,b,n\nx,p,1\nx,q,1\ny,r,1\n", Options{})))
	sparse := must(readString("b,a,n\nr,y,5\np,z,7\n", Options{}))
	got := must(sparse.AlignTo(model, 1))
	wantCells(t, got, 0, nan, 5, 7, nan, 0)
	wantWarning(t, got, `in mode 1 the data lacks "q"`)

	sparse.Tensor = must(tensor.NewObserved(sparse.Tensor.(*tensor.Sparse)))
	got = must(sparse.AlignTo(model, 1))
	if wantCells(t, got, nan, nan, 5, 7, nan, nan); got.Tensor.(*tensor.Observed).Entries().Len() != 2 {
		t.Error("the list has grown")
	}
}

func TestNumbersThatStandInForLabels(t *testing.T) {
	numbered := modelOf(must(readString("a,b\n1.5,2.5\n3.5,4.5\n", Options{})))
	wantCells(t, must(must(readString("site,b,a\ny,2.5,1.5\nx,4.5,3.5\n", Options{})).AlignTo(numbered, 0, 1)), 1.5, 2.5, 3.5, 4.5)
	wantCells(t, must(must(readString("i,a,b\n1,3.5,4.5\n0,1.5,2.5\n", Options{Modes: []string{"i"}})).AlignTo(numbered, 0, 1)), 1.5, 2.5, 3.5, 4.5)
}

func TestAModelIsAlignedToAnother(t *testing.T) {
	train, other := modelOf(taxa("train")), modelOf(taxa("new_reordered"))
	got := must(train.AlignTo(other, 1, 2))
	if rows := mat.Col(nil, 0, got.Factors[2]); !slices.Equal(rows, []float64{5, 4, 3, 2, 1, 0}) || !cmp.Equal(got.Labels[1:], other.Labels[1:]) || got.Factors[0] != train.Factors[0] {
		t.Errorf("rows %v, labels %v", rows, got.Labels)
	}
	if train.Labels[2][0] != "Akk" || train.Factors[2].At(0, 0) != 0 {
		t.Error("the model itself has changed")
	}
	_, err := train.AlignTo(modelOf(taxa("new_foreign")), 2)
	wantLabelError(t, err, `the other model has "u"`)

	tucker := Model{
		Factors: []*mat.Dense{mat.NewDense(2, 2, count(4)), mat.NewDense(3, 3, count(9))}, Core: must(tensor.NewDense([]int{2, 3}, count(6))),
		ModeNames: []string{"a", "b"}, Labels: [][]string{{"x", "y"}, {"p", "q", "r"}},
	}
	got = must(tucker.AlignTo(must(readString("b,a,n\nr,x,5\nr,y,7\n", Options{})), 0, 1))
	if !slices.Equal(got.Factors[0].RawMatrix().Data, []float64{6, 7, 8}) || !slices.Equal(got.Core.Data(), []float64{0, 3, 1, 4, 2, 5}) || got.check() != nil {
		t.Errorf("the first factor is %v, and the core %v", got.Factors[0], got.Core.Data())
	}
}

func TestAPARAFAC2ModelFollowsItsSlices(t *testing.T) {
	column := func(values ...float64) *mat.Dense { return mat.NewDense(len(values), 1, values) }
	m := Model{
		Kind: PARAFAC2, Factors: []*mat.Dense{column(1, 2), column(1), column(3, 4)},
		Labels: [][]string{{"a", "b"}, nil, {"u", "v"}}, Slices: []*mat.Dense{column(5), column(6, 7)},
	}
	data := &Slices{Matrices: []*mat.Dense{mat.NewDense(2, 2, nil), mat.NewDense(1, 2, nil)}, Names: []string{"b", "a"}, ColumnLabels: []string{"v", "u"}}
	if got := must(m.AlignTo(data, 2)); got.Factors[0].At(0, 0) != 2 || got.Factors[2].At(0, 0) != 4 || got.Slices[0] != m.Slices[1] {
		t.Errorf("the model is %v", got)
	}
}

func TestMasksAreAligned(t *testing.T) {
	data, mask := must(Read(casePath("masked.csv"), Options{})), must(Read(casePath("mask_reversed.csv"), Options{}))
	slice := append([]float64{nan}, cells(data.Tensor)[1:]...)
	if wantCells(t, must(data.Masked(mask)), slice...); cells(data.Tensor)[0] != 9 {
		t.Error("the data itself has changed")
	}
	stack := must(ReadStack([]string{folderOf(t, "1.csv", caseFile("masked.csv"), "2.csv", caseFile("masked.csv"))}, Options{}))
	wantCells(t, must(stack.Masked(mask)), slices.Concat(slice, slice)...)

	list := must(readString("a,b,n\na,w,5\nb,x,7\n", Options{}))
	wantCells(t, must(list.Masked(mask)), nan, 0, 0, 7)
	list.Tensor = must(tensor.NewObserved(list.Tensor.(*tensor.Sparse)))
	wantCells(t, must(list.Masked(mask)), nan, nan, nan, 7)

	_, err := data.Masked(must(readString(replace(caseFile("mask_reversed.csv"), "d,1,1,1,1\n", ""), Options{Layout: "matrix"})))
	wantLabelError(t, err, `the data has "d", which the mask lacks`)
	_, err = mask.Masked(data)
	wantError(t, err, "the mask holds 9")
	_, err = mask.Masked(stack)
	wantError(t, err, "the data has 2 modes")
}

func TestAlignmentRefusesWhatIsMalformed(t *testing.T) {
	data := taxa("new")
	model, twice, short := modelOf(data), *data, *data
	twice.Labels = [][]string{nil, nil, {"Akk", "Akk", "Clos", "Dial", "Esch", "Faec"}}
	short.Labels = [][]string{{"n1"}}
	failure := func(_ *File, err error) error { return err }
	for want, err := range map[string]error{
		"there is no mode 3":    failure(data.AlignTo(model, 3)),
		"nothing to align to":   failure(data.AlignTo(nil)),
		"there is no tensor":    failure(data.Masked(nil)),
		"2 to 32 factors":       failure(data.AlignTo(Model{})),
		`the label "Akk" twice`: failure(twice.AlignTo(model, 2)),
		"1 labels for the 2":    failure(short.AlignTo(model)),
	} {
		wantError(t, err, want)
	}
}

// byLabels returns the cells that are not missing, each under the sorted labels of its modes.
func byLabels(f *File) map[string]float64 {
	all, shape := map[string]float64{}, f.Tensor.Shape()
	for offset, v := range must(align.Dense(f.Tensor)).Data() {
		var key []string
		for mode, i := range dims.Unravel(make([]int, len(shape)), offset, shape) {
			key = append(key, f.Labels[mode][i])
		}
		if slices.Sort(key); !math.IsNaN(v) {
			all[strings.Join(key, " ")] = v
		}
	}
	return all
}

func shuffled[T any](w writer, items []T) []T {
	return load.Map(w.Perm(len(items)), func(i int) T { return items[i] })
}

// shuffledTable writes the cells as a matrix or a long table, with rows and columns in any order.
func (w writer) shuffledTable(rows, columns []string, value func(row, column string) float64, isLong bool) string {
	rows, columns = shuffled(w, rows), shuffled(w, columns)
	if !isLong {
		return "site," + strings.Join(columns, ",") + "\n" + strings.Join(load.Map(rows, func(row string) string {
			return row + "," + strings.Join(load.Map(columns, func(column string) string { return fmt.Sprint(value(row, column)) }), ",")
		}), "\n")
	}
	order := w.Perm(3)
	line := func(fields ...string) string { return strings.Join(pick(fields, order), ",") + "\n" }
	var lines []string
	for _, row := range rows {
		for _, column := range columns {
			lines = append(lines, line(row, column, fmt.Sprint(value(row, column))))
		}
	}
	return line("site", "band", "value") + strings.Join(shuffled(w, lines), "")
}

func TestTheOrderOfRowsColumnsAndFilesDoesNotMatter(t *testing.T) {
	for seed := range uint64(40) {
		w := writer{rand.New(rand.NewPCG(seed, 3))}
		sites := spelled(3+w.IntN(3), func(i int) string { return fmt.Sprint("site", i) })
		bands := spelled(4+w.IntN(3), func(i int) string { return fmt.Sprint(250+5*i, "nm") })
		want, masked := map[string]float64{}, map[string]float64{}
		isKept := func(site, band string) float64 {
			return float64(min(1, (slices.Index(sites, site)+slices.Index(bands, band))%3))
		}
		var files, paths []string
		for _, name := range []string{"x", "y", "z"} {
			own := bands
			if name == "z" && w.IntN(2) == 0 {
				own = shuffled(w, bands)[1:]
			}
			files = append(files, name+".csv", w.shuffledTable(sites, own, func(site, band string) float64 {
				key := band + " " + site + " " + name
				want[key] = w.NormFloat64()
				if isKept(site, band) == 1 {
					masked[key] = want[key]
				}
				return want[key]
			}, w.IntN(2) == 0))
			paths = append(paths, name+".csv")
		}
		dir := folderOf(t, files...)
		stack := must(ReadStack(load.Map(shuffled(w, paths), func(name string) string { return filepath.Join(dir, name) }), Options{}))
		mask := must(readString(w.shuffledTable(sites, bands, isKept, true), Options{}))
		labels := [][]string{shuffled(w, sites), {"old"}, shuffled(w, bands)}
		model := modelOf(&File{Tensor: must(tensor.NewDense([]int{len(sites), 1, len(bands)}, nil)), ModeNames: []string{"site", "file", "band"}, Labels: labels})
		aligned := must(stack.AlignTo(model, 0, 2))
		if !cmp.Equal(byLabels(stack), want) || !cmp.Equal(byLabels(aligned), want) || !cmp.Equal(byLabels(must(stack.Masked(mask))), masked) {
			t.Errorf("seed %d: cells have left their labels in %q", seed, files)
		}
		if !slices.Equal(aligned.Labels[0], labels[0]) || !slices.Equal(aligned.Labels[2], labels[2]) {
			t.Errorf("seed %d: the labels are %v, and the model's %v", seed, aligned.Labels, labels)
		}
		followed := must(model.AlignTo(stack, 1, 2))
		for _, mode := range []int{1, 2} {
			own := labels[slices.Index(model.ModeNames, followed.ModeNames[mode])]
			if rows := mat.Col(nil, 0, followed.Factors[mode]); !slices.Equal(load.Map(rows, func(row float64) string { return own[int(row)] }), stack.Labels[mode]) {
				t.Errorf("seed %d: the rows %v of %v do not follow %v", seed, rows, own, stack.Labels[mode])
			}
		}
	}
}
