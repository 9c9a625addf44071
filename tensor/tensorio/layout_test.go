package tensorio

import (
	"fmt"
	"testing"

	"github.com/google/go-cmp/cmp"
)

const (
	bareMatrix     = "0.5,9.25,-3\n4.5,0.1,6\n2.5,8,1.5\n"
	labelledMatrix = "em,250,260,270\n300,0.5,9.25,-3\n305,4.5,0.1,6\n310,2.5,8,1.5\n"
	wideTable      = "site,crop,2021,2020\ny,p,5,6\nx,p,1,2\nx,q,3,4\ny,q,7,8\n"
)

var (
	threeByThree = []int{3, 3}
	matrixCells  = []float64{0.5, 9.25, -3, 4.5, 0.1, 6, 2.5, 8, 1.5}
	wideCells    = []float64{1, 2, 3, 4, 5, 6, 7, 8}
)

func matrixCases() (cases []readCase) {
	same := func(name, content, warns string) {
		cases = append(cases, readCase{name: name, content: content, shape: threeByThree, cells: matrixCells, warns: warns})
	}
	for kind, clean := range map[string]string{"bare ": bareMatrix, "labelled ": labelledMatrix} {
		for name, content := range savedAs(clean) {
			same(kind+name, content, "")
		}
		for name, pairs := range map[string][]string{
			"tabs": {",", "\t"}, "blanks": {",", "  "}, "semicolons": {",", ";", ".", ","},
			"blanks and decimal commas": {",", " ", ".", ","}, "last delimiter": {"\n", ",\n"},
		} {
			same(kind+name, replace(clean, pairs...), "")
		}
		same(kind+"title", "Sample 12\nslit 5 nm,,,\n"+clean, "skipped 2 lines above")
	}
	for _, corner := range []string{"", "0", "NaN", `em\ex`} {
		same("corner "+corner, replace(labelledMatrix, "em", corner), "")
	}
	same("units", replace(labelledMatrix, "270\n", "270\nnm,cps,cps,cps\ncorrected\n"), "skipped 2 lines between")
	same("R", replace(labelledMatrix, "em,250", `"250"`, ",", " "), "")
	same("units with no label", replace(labelledMatrix, "270\n", "270\n,cps,,\n"), "skipped 1 line between")
	same("pandas", "0,1,2\n"+bareMatrix, "")
	same("names", replace(labelledMatrix, "250,260,270", "c,b,a", "300", "z", "305", "y", "310", "x"), "")
	same("no row labels", "a,b,c\n"+bareMatrix, "")
	same("no header", replace(bareMatrix, "0.5", "z,0.5", "4.5", "y,4.5", "2.5", "x,2.5"), "no header")
	same("repeated label", "g,1,2,3\n"+replace(bareMatrix, "0.5", "z,0.5", "4.5", "y,4.5", "2.5", "z,2.5"), "")
	cases[len(cases)-1].opts, cases[len(cases)-1].warns = Options{Layout: "matrix"}, "repeat"
	return append(cases, []readCase{
		{name: "given delimiter", content: replace(bareMatrix, ",", ":"), opts: Options{Delimiter: ":"}, shape: threeByThree, cells: matrixCells},
		{name: "axis as values", content: replace(labelledMatrix, "em,250,260,270\n", ""), opts: Options{Layout: "matrix"}, shape: []int{3, 4}, warns: "looks like an axis"},
		{name: "axis as labels", content: replace(labelledMatrix, "em,250,260,270\n", ""), opts: Options{Modes: []string{"1"}}, shape: threeByThree, cells: matrixCells, warns: "no header"},
		{name: "header as values", content: "250,260,270\n" + bareMatrix, opts: Options{Layout: "matrix"}, shape: []int{4, 3}, warns: "--layout wide"},
		{name: "header as labels", content: "250,260,270\n" + bareMatrix, opts: Options{Layout: "wide"}, shape: threeByThree, cells: matrixCells},
		{name: "uneven axis as values", content: "1.5,7,3\n2,0,9\n3.5,4,1\n6,8,2\n", shape: []int{4, 3}, warns: "column 1 looks like an axis"},
		{name: "uneven header as values", content: "1,3,4,9,10\n2.5,1,7.5,3,2\n4,0.5,6,1,8\n", opts: Options{Layout: "matrix"}, shape: []int{3, 5}, warns: "line 1 looks like an axis"},
		{name: "falling first row", content: "s1,62.2,41.5,19.4\ns2,58.1,21.1,207.7\ns3,79.3,15.9,24.5\n", shape: threeByThree, warns: "no header"},
		{name: "gap above an axis", content: "NaN,1,5\n0,29,20\n1,7,38\n2,2,10\n3,4,1\n", shape: []int{4, 2}},
		{name: "slip in a heading", content: ",25O,260,270,280\n300,7.5,1.5,2,3\n305,0.5,9,4.5,6\n310,3.5,5,8,7.5\n", shape: []int{3, 4}, warns: "heading unlike the others"},
		{name: "missing column", content: "0.5,,1\n2.5,,NA\n", shape: []int{2, 3}, cells: []float64{0.5, nan, 1, 2.5, nan, nan}},
		{name: "empty row", content: replace(bareMatrix, "-3\n", "-3\n,,\n"), shape: threeByThree, warns: "line 2 has only empty cells"},
		{name: "one column", content: "nm,y\n1,5\n2,6\n3,4\n", opts: Options{Layout: "matrix"}, shape: []int{3, 1}, cells: []float64{5, 6, 4}},
		{name: "negative whole numbers", content: "3,1,2\n-1,2,2\n2,2,1\n", fails: "--layout matrix"},
		{name: "whole numbers with names", content: "a,b,c\n9,1,2\n7,5,3\n8,2,3\n", fails: "--value). Or it could be a matrix; say so with Options.Layout (--layout matrix)"},
		{name: "slip", content: replace(labelledMatrix, "0.1", "O.1"), fails: `line 3, column "260": "O.1" is not a number`},
		{name: "infinite", content: replace(labelledMatrix, "0.1", "inf"), fails: `line 3, column "260": the value is infinite`},
		{name: "unknown layout", content: bareMatrix, opts: Options{Layout: "tall"}, fails: "long, wide, matrix or coordinates"},
		{name: "contradiction", content: bareMatrix, opts: Options{Layout: "matrix", Value: "1"}, fails: "contradicts"},
		{name: "bad delimiter", content: bareMatrix, opts: Options{Delimiter: "ab"}, fails: "one ASCII character"},
	}...)
}

func wideCases() []readCase {
	words := replace(wideTable, "2021,2020", "h,w")
	cases := []readCase{
		{name: "said to be wide", content: words, opts: Options{Layout: "wide"}, shape: cube, cells: wideCells},
		{name: "by its modes", content: words, opts: Options{Modes: []string{"site", "crop"}}, shape: cube, cells: wideCells},
		{name: "unclear", content: words, fails: `headings from "h" on form a mode; say so with Options.Layout (--layout wide)`},
		{name: "said to be long", content: words, opts: Options{Layout: "long", Value: "w", Modes: []string{"1", "2"}}, shape: square, cells: []float64{2, 4, 6, 8}},
		{name: "numeric mode", content: replace(wideTable, ",p", ",7", ",q", ",14", "2021,2020", "t1,t2"), shape: cube, cells: wideCells},
		{name: "row numbers", content: ",site,crop,Jan,Feb\n0,x,p,1,2\n1,x,q,3,4\n2,y,p,5,6\n3,y,q,7,8\n", shape: cube, cells: wideCells},
		{name: "absent row", content: replace(wideTable, "x,q,3,4\n", ""), opts: Options{AbsentMissing: true}, shape: cube, cells: []float64{1, 2, nan, nan, 5, 6, 7, 8}},
		{name: "total", content: "a,b,u,v,Total\nx,p,1.5,2.5,4\nx,q,3.5,4.5,8\n", shape: []int{1, 2, 2}, cells: []float64{1.5, 2.5, 3.5, 4.5}, warns: "left out the totals"},
		{name: "long with no header", content: "0.5,1.5,7\n0.5,2.5,8\n1.5,1.5,9\n1.5,2.5,6\n", shape: square, cells: []float64{7, 8, 9, 6}, warns: "no header"},
		{name: "labels beside the values", content: fieldTrial(), shape: []int{2, 6, 3, 4}, warns: `read from column "yield"`},
		{name: "unclear dates", content: "a,day,n\nx,01/02/2024,1\ny,02/01/2024,2\n", shape: square, warns: "could be day first"},
	}
	for name, content := range savedAs(wideTable) {
		cases = append(cases, readCase{name: name, content: content, shape: cube, cells: wideCells})
	}
	return cases
}

// fieldTrial is a long table in which two columns of words form a grid by themselves.
func fieldTrial() string {
	text := "rep,gen,row,col,yield\n"
	for i := range 12 {
		text += fmt.Sprintf("r%d,g%d,%d,%d,%d\n", i/6, i%6, i/4+1, i*5%4+1, 900+i*i)
	}
	return text
}

func marketCases() []readCase {
	market := func(kind, body string) string { return "%%MatrixMarket matrix " + kind + "\n% note\n" + body }
	cases := []readCase{
		{name: "symmetric", content: market("coordinate integer symmetric", "2 2 2\n1 1 5\n2 1 7\n"), shape: square, cells: []float64{5, 7, 7, 0}},
		{name: "skew", content: market("coordinate real skew-symmetric", "2 2 1\n2 1 7\n"), shape: square, cells: []float64{0, -7, 7, 0}},
		{name: "pattern", content: market("coordinate pattern general", "2 2 1\n1 2\n"), shape: square, cells: []float64{0, 1, 0, 0}},
		{name: "array", content: market("array real general", "2 2\n1\n2\n3\n4\n"), shape: square, cells: []float64{1, 3, 2, 4}},
		{name: "triangle", content: market("array real symmetric", "2 2\n1\n2\n3\n"), shape: square, cells: []float64{1, 2, 2, 3}},
		{name: "skew triangle", content: market("array real skew-symmetric", "2 2\n2\n"), shape: square, cells: []float64{0, -2, 2, 0}},
		{name: "complex", content: market("coordinate complex general", "1 1 0\n"), fails: "complex numbers"},
		{name: "cut", content: market("coordinate real general", "2 2 2\n1 1 5\n"), fails: "declares 2 entries"},
		{name: "outside", content: market("coordinate real general", "2 2 1\n3 1 5\n"), fails: "line 4: index 3"},
		{name: "oblong", content: market("array real symmetric", "2 3\n"), fails: "is square"},
		{name: "vast", content: market("array real symmetric", "2000000000 2000000000\n"), fails: "too large"},
		{name: "banner", content: market("dense", "2 2\n"), fails: "banner"},
	}
	for name, content := range savedAs(market("coordinate real general", "2 3 2\n1 3 5\n2 1 7\n")) {
		cases = append(cases, readCase{name: name, content: content, shape: []int{2, 3}, cells: []float64{0, 0, 5, 7, 0, 0}})
	}
	return cases
}

func containerCases() []readCase {
	vector := func(values ...float64) string { return npyOf(fmt.Sprint(len(values), ","), values...) }
	scipy := func(format string, members ...string) string {
		return zipped(append(members, "format.npy", npyFile("|S3", "False", "", format), "shape.npy", vector(2, 3))...)
	}
	pydata := func(fill float64) string {
		return zipped("coords.npy", npyOf("2, 2", 0, 1, 2, 0), "data.npy", vector(5, 7), "shape.npy", vector(2, 3), "fill_value.npy", npyOf("", fill))
	}
	b := matBuilder{le}
	subs, vals := b.doubles("subs", []int32{2, 2}, 1, 2, 3, 1), b.doubles("vals", []int32{2, 1}, 5, 7)
	shape := []int{2, 3}
	cases := []readCase{
		{name: "missing fill", content: pydata(nan), shape: shape, cells: []float64{nan, nan, 5, 7, nan, nan}},
		{name: "other fill", content: pydata(1), fails: "todense()"},
		{name: "a part by name", content: pydata(0), opts: Options{Var: "coords"}, shape: square},
		{name: "outside", content: scipy("csr", "indptr.npy", vector(0, 1, 2), "indices.npy", vector(3, 0), "data.npy", vector(5, 7)), fails: "damaged"},
		{name: "lacking a part", content: scipy("csr", "data.npy", vector(5, 7)), fails: "not there"},
		{name: "unknown packing", content: scipy("gcx", "indptr.npy", vector(0), "indices.npy", vector(0), "data.npy", vector(5)), fails: "tocoo()"},
	}
	for name, content := range map[string]string{
		"csr":    scipy("csr", "indptr.npy", vector(0, 1, 2), "indices.npy", vector(2, 0), "data.npy", vector(5, 7)),
		"csc":    scipy("csc", "indptr.npy", vector(0, 1, 1, 2), "indices.npy", vector(1, 0), "data.npy", vector(7, 5)),
		"bsr":    scipy("bsr", "indptr.npy", vector(0, 2), "indices.npy", vector(2, 0), "data.npy", npyOf("2, 2, 1", 5, 0, 0, 7)),
		"coo":    scipy("coo", "row.npy", vector(0, 1), "col.npy", vector(2, 0), "data.npy", vector(5, 7)),
		"dia":    scipy("dia", "offsets.npy", vector(2, -1), "data.npy", npyOf("2, 3", 9, 9, 5, 7, 9, 9)),
		"pydata": pydata(0), "subs and vals": b.file(subs, vals),
	} {
		cases = append(cases, readCase{name: name, content: content, shape: shape, cells: []float64{0, 0, 5, 7, 0, 0}})
	}
	return cases
}

func TestMatrices(t *testing.T)         { runCases(t, matrixCases()) }
func TestWideTables(t *testing.T)       { runCases(t, wideCases()) }
func TestMatrixMarket(t *testing.T)     { runCases(t, marketCases()) }
func TestSparseContainers(t *testing.T) { runCases(t, containerCases()) }

func TestAxesLabelOnlyWhatIsClear(t *testing.T) {
	b := matBuilder{le}
	x, column := b.doubles("X", []int32{2, 3, 4}, count(24)...), func(name string, v ...float64) string { return b.doubles(name, []int32{int32(len(v)), 1}, v...) }
	f := must(readString(b.file(x, column("y", 2, 1, 3), column("em", 0.4, 0.30000000000000004, 0.2, 0.1)), Options{}))
	if !cmp.Equal(f.ModeNames, []string{"", "", "em"}) || !cmp.Equal(f.Labels, [][]string{{"0", "1"}, {"0", "1", "2"}, {"0.4", "0.3", "0.2", "0.1"}}) {
		t.Errorf("names %q, labels %q", f.ModeNames, f.Labels)
	}
	f = must(readString(b.file(x, column("a", 1, 2, 3), column("b", 4, 5, 6)), Options{}))
	if wantWarning(t, f, "no labels are taken"); f.Labels != nil {
		t.Errorf("labels %q", f.Labels)
	}
}
