package tensorio

import (
	"errors"
	"fmt"
	"io/fs"
	"math/rand/v2"
	"path/filepath"
	"strings"
	"testing"
	"unicode/utf16"

	"github.com/google/go-cmp/cmp"

	"github.com/nlprec/nlprec/tensor"
)

// The text cases hold one 2×2×2 tensor, or a 2×2 matrix.
const (
	cleanTNS   = "1 1 1 1.5\n2 1 2 -2\n1 2 2 3000\n"
	cleanTable = "a,b,c,n\nx,p,u,1\ny,p,v,2\nx,q,v,3\n"
)

var (
	tnsCells   = []float64{1.5, 0, 0, 3000, 0, -2, 0, 0}
	tableCells = []float64{1, 0, 0, 3, 0, 2, 0, 0}
	square     = []int{2, 2}
)

func replace(s string, pairs ...string) string { return strings.NewReplacer(pairs...).Replace(s) }

// savedAs returns the same text as various programs save it.
func savedAs(text string) map[string]string {
	units := utf16.Encode([]rune(text))
	return map[string]string{
		"clean": text, "gzipped": gzipped(text), "BOM": "\ufeff" + text,
		"CRLF": replace(text, "\n", "\r\n"), "CR": replace(text, "\n", "\r"),
		"no last line end": strings.TrimSpace(text), "DOS end": text + "\x1a",
		"blank lines": "\n" + replace(text, "\n", " \n\n"), "comments": "# it's \"a note\n" + text + "# end\n",
		"UTF-16LE": "\xff\xfe" + encode(le, units...), "UTF-16BE": "\xfe\xff" + encode(be, units...),
		"UTF-16 unmarked": encode(le, units...), "UTF-32": "\xff\xfe\x00\x00" + encode(le, []rune(text)...),
	}
}

func coordinateCases() []readCase {
	same := savedAs(cleanTNS)
	for name, content := range map[string]string{
		"tabs": replace(cleanTNS, " ", "\t"), "commas": replace(cleanTNS, " ", ", "), "aligned": replace(cleanTNS, " ", " \t "),
		"semicolons": replace(cleanTNS, " ", ";", ".", ","), "decimal comma": replace(cleanTNS, ".", ","),
		"last delimiter": replace(cleanTNS, " ", ",", "\n", ",\n"), "remark": replace(cleanTNS, "-2", "-2 # low"),
		"from 0":       "0 0 0 1.5\n1 0 1 -2\n0 1 1 3000\n",
		"savetxt":      "1.0e+00 1.0e+00 1.0e+00 1.5e+00\n2.0 1.0 2.0 \u22122\n1 2 2 3D+03\n",
		"modes, shape": "3\n2 2 2\n" + cleanTNS, "modes and count": "3 3\n2 2 2\n" + cleanTNS, "shape": "2 2 2\n" + cleanTNS,
		"sptensor": "sptensor\n3\n2 2 2\n3\n" + cleanTNS,
	} {
		same[name] = content
	}
	cases := []readCase{
		{name: "title", content: "Counts from the lab\n" + cleanTNS, shape: cube, cells: tnsCells, warns: "skipped 1 line"},
		{name: "duplicate", content: "2 2 1\n1 1 5\n2 2 3\n", shape: square, cells: []float64{5, 0, 0, 4}, warns: "summed"},
		{name: "one mode from 0", content: "1 0 5\n2 1 6\n", shape: square, cells: []float64{5, 0, 0, 6}, warns: "--zero-based"},
		{name: "said to be from 0", content: "1 0 5\n1 1 6\n", opts: Options{ZeroBased: true}, shape: square, cells: []float64{0, 0, 5, 6}},
		{name: "GenTen from 0", content: "sptensor indices-start-at-zero\n2\n2 2\n1\n1 1 5\n", shape: square, cells: []float64{0, 0, 0, 5}},
		{name: "declared shape", content: "1 1 5\n", opts: Options{Shape: square}, shape: square, cells: []float64{5, 0, 0, 0}},
		{name: "no values", content: "1 2\n2 1\n", opts: Options{NoValues: true}, shape: square, cells: []float64{0, 1, 1, 0}},
		{name: "absent missing", content: "1 1 5\n2 2 6\n", opts: Options{AbsentMissing: true}, shape: square, cells: []float64{5, nan, nan, 6}},
		{name: "NA", content: "1 1 NA\n2 2 6\n", shape: square, cells: []float64{nan, 0, 0, 6}},
		{name: "no entries", content: "sptensor\n2\n2 2\n0\n", shape: square, cells: []float64{0, 0, 0, 0}},
		{name: "thousands", content: "1 1 1,234\n2 2 6\n", opts: Options{Decimal: "."}, shape: square, cells: []float64{1234, 0, 0, 6}},
		{name: "unclear comma", content: "1 1 1,234\n2 2 6\n", fails: "may separate thousands; give it with Options.Decimal"},
		{name: "both marks", content: "1 1 1,5\n2 2 6.5\n", fails: `line 2 has "6.5" and line 1 has "1,5"`},
		{name: "outside", content: cleanTNS, opts: Options{Shape: []int{2, 1, 2}}, fails: "line 3: index 2 of mode 1 is outside"},
		{name: "0 and the size", content: "2\n2 2\n2 2 1\n0 1 1\n", fails: "line 4 has a 0"},
		{name: "wrong modes", content: cleanTNS, opts: Options{Shape: square}, fails: "has 2 modes"},
		{name: "infinite", content: cleanTNS + "2 2 2 1e999\n", fails: "line 4: the value at index [2 2 2] is infinite"},
		{name: "cut line", content: cleanTNS + "2 2 2", fails: "line 4: there should be 4 fields, not 3"},
		{name: "long line", content: cleanTNS + "2 2 2 2 2\n", fails: "line 4"},
		{name: "bad first value", content: "1 1 1 x\n" + cleanTNS, fails: `line 1: "x" is not a number`},
		{name: "negative index", content: cleanTNS + "-1 1 1 1\n", fails: `line 4: "-1" is not an index`},
		{name: "huge index", content: cleanTNS + "4294967297 1 1 1\n", fails: "not an index"},
		{name: "numbered rows", content: "1 2 1\n2 1 4\n3 3 2\n4 1 1\n5 2 3\n", shape: []int{5, 3}, warns: "could be a matrix"},
		{name: "two columns", content: "1 2\n2 1\n", fails: "--no-values"},
		{name: "overflowing shape", content: "2000000000 2000000000 2000000000 1\n", opts: Options{AbsentMissing: true}, fails: "too large"},
		{name: "NA in a vast tensor", content: "1000 1000 1000 NA\n", fails: "too large"},
		{name: "only comments", content: "# nothing\n", fails: "no data"},
		{name: "prose", content: "hello\n", fails: "format is unknown"},
		{name: "bad option", content: cleanTNS, opts: Options{Encoding: "runes"}, fails: "unknown"},
	}
	for name, content := range same {
		cases = append(cases, readCase{name: name, content: content, shape: cube, cells: tnsCells})
	}
	return cases
}

func toolboxCases() []readCase {
	cases := []readCase{
		{name: "matrix in rows", content: "matrix\n2\n2 2\n1 2\n3 NaN\n", shape: square, cells: []float64{1, 2, 3, nan}},
		{name: "pyttb's matrix", content: "matrix\n2\n2 2\n1\n2\n3\n4\n", shape: square, cells: []float64{1, 2, 3, 4}, warns: "read row by row"},
		{name: "MATLAB's matrix", content: "matrix\n2\n2 2 \n1\n2\n3\n4\n", shape: square, cells: []float64{1, 3, 2, 4}, warns: "read column by column"},
		{name: "infinite", content: "tensor\n2\n2 2\n1\nInf\n3\n4\n", fails: "line 5: the value at index [1 0]"},
		{name: "too many", content: "tensor\n2\n1 1\n1\n2\n", fails: "line 5: there are more values"},
		{name: "too few", content: "tensor\n2\n2 2\n1\n", fails: "cut short"},
		{name: "cut header", content: "sptensor\n3\n", fails: "cut short"},
		{name: "wrong count", content: "sptensor\n3\n2 2 2\n4\n" + cleanTNS, fails: "declares 4 entries, and has 3"},
		{name: "overflowing shape", content: "tensor\n3\n2000000000 2000000000 2000000000\n1\n", fails: "too large"},
		{name: "model", content: "ktensor\n3\n", fails: "a model"},
	}
	for name, content := range savedAs("tensor\n3\n2 2 2\n0\n1\n2\n3\n4\n5\n6\n7\n") {
		cases = append(cases, readCase{name: name, content: content, shape: cube, cells: transposed})
	}
	return cases
}

func tableCases() []readCase {
	same := savedAs(cleanTable)
	for name, content := range map[string]string{
		"tabs": replace(cleanTable, ",", "\t"), "bars": replace(cleanTable, ",", " | "), "blanks": replace(cleanTable, ",", "  "),
		"semicolons": "sep=;\n" + replace(cleanTable, ",", ";", "1", "1,0"), "padded": replace(cleanTable, "\n", ",,\n,,,,,\n"),
		"quoted": replace(cleanTable, "x", ` "x, ""big""`+"\n"+`one" `, "2", `"2"`), "hash label": replace(cleanTable, "x", "#x"),
		"header twice": replace(cleanTable, "2\n", "2\na,b,c,n\n"), "savetxt": "# " + cleanTable,
		"pandas":      ",a,b,c,n\n7,x,p,u,1\n3,y,p,v,2\n5,x,q,v,3\n",
		"R":           "a b c n\n\"1\" x p u 1\n\"2\" y p v 2\n\"3\" x q v 3\n",
		"value first": "n,a,b,c\n3,x,q,v\n2,y,p,v\n1,x,p,u\n",
		"dates":       replace(cleanTable, "u", "01.02.2024", "v", "02.02.2024"),
		"two accents": "a,b,c,n\n\u00e9,p,u,1\n\u00ea,p,v,2\ne\u0301,q,v,3\n",
	} {
		same[name] = content
	}
	const full = "dose,size,year\n1,1.5,2020\n1,2.5,2021\n2,3.5,2020\n2,4.5,2021\n"
	const two = "a,b,h,w\nx,p,1.5,5.5\nx,q,2.5,6.5\ny,p,3.5,7.5\ny,q,4.5,8.5\n"
	semicolons := func(first, last string) string { return "a;b;n\nx;p;" + first + "\nx;q;0\ny;p;0\ny;q;" + last + "\n" }
	cases := []readCase{
		{name: "title", content: "Harvest,,,\nMay 2024\n" + cleanTable, shape: cube, cells: tableCells, warns: "skipped 2 lines"},
		{name: "no header", content: strings.TrimPrefix(cleanTable, "a,b,c,n\n"), shape: cube, cells: tableCells, warns: "no header"},
		{name: "numeric modes", content: full, shape: square, cells: []float64{1.5, 2.5, 3.5, 4.5}},
		{name: "chosen", content: two, opts: Options{Value: "W", Modes: []string{"2", "a"}}, shape: square, cells: []float64{5.5, 7.5, 6.5, 8.5}},
		{name: "a column left out", content: cleanTable, opts: Options{Modes: []string{"a", "c"}}, shape: square, cells: []float64{1, 3, 0, 2}},
		{name: "duplicate", content: cleanTable + "x,p,u,4\n", shape: cube, cells: []float64{5, 0, 0, 3, 0, 2, 0, 0}, warns: "summed"},
		{name: "no values", content: "from,to\nx,p\ny,q\nx,p\n", opts: Options{NoValues: true}, shape: square, cells: []float64{2, 0, 0, 1}, warns: "summed"},
		{name: "NA", content: "a,b,n\nx,p,NA\nx,q,\ny,p,3\ny,q,#N/A\n", shape: square, cells: []float64{nan, nan, 3, nan}},
		{name: "absent measurements", content: "a,b,n\nx,p,1.5\ny,q,2\n", shape: square, cells: []float64{1.5, 0, 0, 2}, warns: "--absent missing"},
		{name: "absent missing", content: "a,b,n\nx,p,1.5\ny,q,2\n", opts: Options{AbsentMissing: true}, shape: square, cells: []float64{1.5, nan, nan, 2}},
		{name: "gaps", content: "i,j,value\n1,1,5\n3,2,6\n", shape: square, warns: "--shape"},
		{name: "indices", content: "i,j,value\n1,1,5\n3,2,6\n", opts: Options{Shape: []int{3, 2}}, shape: []int{3, 2}, cells: []float64{5, 0, 0, 0, 0, 6}},
		{name: "twin labels", content: replace(cleanTable, "y", "X."), shape: cube, warns: "kept apart"},
		{name: "constant column", content: replace(cleanTable, "\n", ",note\n", "n\n", "n,k\n"), shape: []int{2, 2, 2, 1}, warns: "all its cells are the same"},
		{name: "thousands", content: semicolons("1.234,5", "2\u00a0000"), shape: square, cells: []float64{1234.5, 0, 0, 2000}},
		{name: "doubtful point", content: semicolons("1.234", "2"), shape: square, cells: []float64{1.234, 0, 0, 2}, warns: "--decimal"},
		{name: "declared comma", content: semicolons("1.234", "2,125"), opts: Options{Decimal: ","}, shape: square, cells: []float64{1234, 0, 0, 2.125}},
		{name: "against the declared comma", content: semicolons("1.5", "2"), opts: Options{Decimal: ","}, fails: "with the decimal mark"},
		{name: "code page", content: replace(cleanTable, "y", "\xfc"), opts: Options{Encoding: "windows-1252"}, shape: cube, cells: tableCells},
		{name: "unnamed code page", content: replace(cleanTable, "y", "\xfc"), fails: `line 3: "\xfc" is not UTF-8`},
		{name: "two values", content: two, fails: `any of the columns "h", "w"; choose one with Options.Value`},
		{name: "wide", content: "site,2020,2021\nx,1,2\ny,4,5\n", shape: square, cells: []float64{1, 2, 4, 5}},
		{name: "wide with names", content: "site,a,b\nx,1,2\ny,1,5\nz,3,6\n", shape: []int{3, 2}, warns: "several columns hold numbers"},
		{name: "no header, empty cell", content: "x,p,\ny,p,2\nx,q,3\n", shape: square, warns: "no heading"},
		{name: "no numbers", content: "from,to\nx,p\ny,q\n", fails: "--no-values"},
		{name: "wrong column", content: two, opts: Options{Value: "z"}, fails: `the columns are "a", "b", "h", "w"`},
		{name: "column twice", content: two, opts: Options{Value: "h", Modes: []string{"a", "h"}}, fails: "in both"},
		{name: "dirty cell", content: replace(cleanTable, "2", "about 2"), fails: `line 3, column "n": "about 2" is not a number`},
		{name: "currency", content: "a,year,price\nx,2020,$1\ny,2020,$2\nx,2021,$3\n", fails: `"$1" is not a number`},
		{name: "infinite", content: replace(cleanTable, "2", "-inf"), fails: `line 3: the value at ("y", "p", "v") is infinite`},
		{name: "total row", content: cleanTable + "Total,,,6\n", fails: `line 5: column "b" has no label`},
		{name: "cut row", content: cleanTable + "y,q,v", fails: "line 5: there should be 4 fields, not 3"},
		{name: "open quote", content: cleanTable + "\"y,q,v,1\nx,q,u,1\n", fails: "line 5: a quote is not closed"},
		{name: "header only", content: "a,b,n\n", fails: "no rows"},
	}
	for name, content := range same {
		cases = append(cases, readCase{name: name, content: content, shape: cube, cells: tableCells})
	}
	return cases
}

func TestCoordinates(t *testing.T) { runCases(t, coordinateCases()) }
func TestToolboxText(t *testing.T) { runCases(t, toolboxCases()) }
func TestTables(t *testing.T)      { runCases(t, tableCases()) }

func TestLabelsAreInNaturalOrder(t *testing.T) {
	f := must(readString("day,dose,value\nd10,10,1\nd2,-1,2\nd1,0.25,3\nd2,0.5,4\n", Options{}))
	if diff := cmp.Diff([][]string{{"d1", "d2", "d10"}, {"-1", "0.25", "0.5", "10"}}, f.Labels); diff != "" {
		t.Error(diff)
	}
	if diff := cmp.Diff([]string{"day", "dose"}, f.ModeNames); diff != "" {
		t.Error(diff)
	}
}

func TestLineLimit(t *testing.T) {
	_, err := readString(cleanTNS+strings.Repeat("1", 17<<20), Options{})
	wantError(t, err, "line 4 is longer than 16 MiB")
	_, err = readString(strings.Repeat("1.5,", 17<<18)+"\n"+cleanTable, Options{})
	wantError(t, err, "line 1 is longer than 16 MiB")
}

func TestPathsInErrors(t *testing.T) {
	dir := t.TempDir()
	_, err := Read(dir, Options{})
	wantError(t, err, "read "+dir+": it is a directory")
	if _, err = Read(filepath.Join(dir, "absent"), Options{}); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("error %v, want fs.ErrNotExist", err)
	}
}

// randomTNS returns shuffled lines, with duplicates if size is small.
func randomTNS(lines, size int) (text string, want map[[3]int]float64) {
	random, want := rand.New(rand.NewPCG(1, 2)), map[[3]int]float64{}
	var b strings.Builder
	for range lines {
		index, v := [3]int{random.IntN(size), random.IntN(size), random.IntN(size)}, random.NormFloat64()
		fmt.Fprint(&b, index[0]+1, index[1]+1, index[2]+1, v, "\r\n")
		want[index] += v
	}
	return b.String(), want
}

func TestPartsOfCoordinatesAddUp(t *testing.T) {
	for _, size := range []int{20, 1 << 20, 1 << 30} {
		text, want := randomTNS(5000, size)
		path := tempFile(t, text)
		shape := must(Read(path, Options{})).Tensor.Shape()
		for _, parts := range []int{1, 4} {
			got := map[[3]int]float64{}
			for part := range parts {
				x := must(ReadPart(path, Options{}, part, parts)).Tensor.(*tensor.Sparse)
				if !cmp.Equal(x.Shape(), shape) || x.Len() < len(want)/parts*8/10 {
					t.Errorf("part %d of %d has the shape %v and %d entries", part, parts, x.Shape(), x.Len())
				}
				for index, v := range x.All() {
					got[[3]int(index)] = v
				}
			}
			if !cmp.Equal(got, want) {
				t.Errorf("size %d: %d parts do not add up to the file", size, parts)
			}
		}
	}
}
