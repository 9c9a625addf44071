package tensorio

import (
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"
)

func casePath(name string) string { return filepath.Join("testdata", "cases", name) }

func caseFile(name string) string { return string(must(os.ReadFile(casePath(name)))) }

func totalsCases() []readCase {
	pandas, cells := caseFile("totals_pandas.csv"), []float64{1.5, 2.5, 3.5, 1.25}
	const oneMargin = "site,ant,bee,Summe\ns1,1.51,2.52,4.03\ns2,3.5,1.25,4.75\ns3,0.17,9.1,9.27\n"
	dropped := func(name, content string, shape []int, cells []float64) readCase {
		return readCase{name: name, content: content, shape: shape, cells: cells, warns: "left out the totals"}
	}
	inR := []float64{3, 1, 2, 6, 5, 4, 7, 8}
	return []readCase{
		dropped("pandas", pandas, square, cells),
		dropped("in German", replace(pandas, "All", "Gesamt"), square, cells),
		dropped("rounded", replace(pandas, "All", "合計", "4.75", "4.76"), square, cells),
		dropped("means", replace(pandas, "4.0", "2", "4.75", "2.375"), square, cells),
		dropped("first", "site,Alle,ant,bee\nAlle,8.75,5,3.75\ns1,4,1.5,2.5\ns2,4.75,3.5,1.25\n", square, cells),
		dropped("below years", replace(pandas, "s1", "2020", "s2", "2021"), square, cells),
		dropped("one row", "site,ant,bee\ns1,1.5,2.5\ns2,3.5,1.25\nTotal,5,3.75\n", square, cells),
		dropped("balanced", "site,ant,bee,Summe\ns1,4.5,4.5,9\ns2,4.5,4.5,9\nSumme,9,9,18\n", square, []float64{4.5, 4.5, 4.5, 4.5}),
		dropped("R", caseFile("totals_r.csv"), cube, inR),
		dropped("R in French", replace(caseFile("totals_r.csv"), "Sum", "Somme"), cube, inR),
		dropped("ftable", caseFile("r_ftable_margins.txt"), []int{2, 2, 3, 4}, nil),
		{name: "sums alone", content: oneMargin, fails: `"Summe" are close to the sums of the others in its mode; remove it if it is a total, or else give Options.Layout (--layout matrix)`},
		{name: "sums a little off", content: replace(oneMargin, "Summe", "Total", "4.03", "4.5"), fails: "close to the sums"},
		{name: "sums kept", content: oneMargin, opts: Options{Layout: "matrix"}, shape: threeByThree, warns: "the sums of a total"},
		{name: "name alone", content: replace(oneMargin, "Summe", "Total", "4.03", "17"), shape: threeByThree, warns: "the name or the sums"},
		{name: "a leukaemia", content: "gene,ALL,AML\nx,1.5,2.5\ny,3.5,2.4\n", shape: square},
		{name: "rank one", content: ",low,mid,high\nlow,1.5,3,4.5\nmid,3,6,9\nhigh,4.5,9,13.5\n", shape: threeByThree},
		{name: "a step of a series", content: replace(oneMargin, "ant,bee,Summe", "t1,t2,t3"), shape: threeByThree},
	}
}

func crossCases() []readCase {
	shape, twoRows, ftable := []int{3, 2, 2}, caseFile("two_header_rows.csv"), caseFile("r_ftable.txt")
	cells := []float64{0.25, 1.75, 3.25, 4.75, 6.25, 7.75, 9.25, 10.75, 12.25, 13.75, 15.25, 16.75}
	inR := []float64{3, 1, 2, 6, 5, 4, 7, 8}
	cases := []readCase{
		{name: "unstacked", content: caseFile("frame_unstack.csv"), shape: shape, cells: cells},
		{name: "merged cells", content: replace(twoRows, "ant,ant,bee,bee", "ant,,bee,"), shape: shape, cells: cells},
		{name: "title", content: "Survey,,,,\n" + twoRows, shape: shape, cells: cells, warns: "skipped 1 line above"},
		{name: "lacking a column", content: "sp,ant,ant,bee\nyear,1,2,1\nsite,,,\ns1,5,6,7\n", opts: Options{AbsentMissing: true}, shape: []int{1, 2, 2}, cells: []float64{5, 6, 7, nan}},
		{name: "last delimiter", content: replace(twoRows, "\n", ",\n"), shape: shape, cells: cells},
		{name: "empty column", content: replace(caseFile("frame_unstack.csv"), "year", "", "site", "", "s1", "", "s2", "", "s3", ""), fails: "column 1 has no label"},
		{name: "no names", content: replace(twoRows, "site,,,,\n", ""), fails: "lines 1 and 2 are a header of two rows"},
		{name: "no names, merged", content: replace(twoRows, "site,,,,\n", "", "sp,ant,ant,bee,bee", ",ant,,bee,"), fails: "a header of two rows"},
		{name: "no names, interleaved", content: "year,1,2,1,2\nsp,ant,ant,bee,bee\ns1,1.5,2,3,4.5\ns2,7,2.5,1.5,3\n", fails: "a header of two rows"},
		{name: "replicates", content: "site,a,a,b,b\ns1,1.5,2,3,4.5\ns2,,,,\ns3,7,2.5,1.5,3\n", shape: []int{3, 4}, warns: "empty or repeated"},
		{name: "ftable", content: ftable, shape: cube, cells: inR},
		{name: "ftable of numbers", content: replace(ftable, `"p"`, "1", `"q"`, "2", `"x"`, "1", `"y"`, "2", `"`, ""), shape: cube, cells: inR},
		{name: "ftable cut short", content: ftable + `"r" "x" 1`, fails: "line 7: there should be 4 fields, not 3"},
		{name: "pairs", content: caseFile("column_pairs.csv"), fails: "line 2: each sample has a pair of columns"},
		{name: "bare pairs", content: "nm,y,nm,y\n230,0.2,230,5.9\n232,0.1,232,2.8\n", fails: "a pair of columns"},
	}
	for name, content := range savedAs(twoRows) {
		cases = append(cases, readCase{name: name, content: content, shape: shape, cells: cells})
	}
	return cases
}

func edgeCases() []readCase {
	ids, footer, belowLimit := caseFile("id_column.csv"), caseFile("footer.csv"), caseFile("first_row_bdl.csv")
	measured, small := []float64{5.1, 7.25, 6.3, 9.12, 4.8, 6.07, 5.9, 8.44}, []float64{1.5, 2.5, 3.5, 1.25}
	const axes = "em 250 260 270 280\n300 0.5 9.25 3 1\n305 4.5 0.1 6 2\n"
	return []readCase{
		{name: "identifiers", content: ids, shape: []int{4, 2}, cells: measured},
		{name: "patients", content: replace(ids, "id", "Patient No."), shape: []int{4, 2}, cells: measured},
		{name: "whole numbers first", content: replace(ids, "id", "age"), shape: []int{4, 3}, warns: `column "age" looks like an axis`},
		{name: "identifiers beside names", content: "name,id,a,b\nx,17,1.5,2.5\ny,4,3.5,1.25\n", fails: `column "id" looks like identifiers`},
		{name: "identifiers last", content: "a,b,id\n1.5,2.5,17.0\n3.5,1.25,4.0\n", fails: `column "id" looks like identifiers`},
		{name: "groups above the header", content: "Details,Values,\n" + ids, shape: []int{4, 2}, cells: measured, warns: "skipped 1 line above"},
		{name: "no unit", content: replace(cleanTable, "n\n", "n\n,,,-\n"), shape: cube, cells: tableCells, warns: "skipped 1 line between"},
		{name: "footer without blanks", content: replace(footer, "Source: field survey", "出典：調査"), shape: square, cells: small, warns: "below the data"},
		{name: "footer", content: footer, shape: square, cells: small, warns: "skipped 1 line below the data, from line 5"},
		{name: "short footer", content: replace(footer, ",,\n", "\n") + "Checked\n", shape: square, cells: small, warns: "skipped 2 lines below"},
		{name: "footer with no gap", content: replace(footer, "\n,,\n", "\n"), shape: square, cells: small, warns: "below the data"},
		{name: "last sample missing", content: replace(footer, ",,\nSource: field survey", "New York"), shape: []int{3, 2}},
		{name: "last row cut", content: replace(footer, ",,\nSource: field survey,,", "s3"), fails: "line 4: there should be 3 fields, not 1"},
		{name: "below the limit", content: belowLimit, fails: `line 2, column "no3": "<0.1" is not a number`},
		{name: "not detected", content: replace(belowLimit, "<0.1", "n.d."), fails: `"n.d." is not a number`},
		{name: "words in a first sample", content: replace(belowLimit, "<0.1", "lost", "A", "s1", "B", "s2", "C", "s3"), fails: `"lost" is not a number`},
		{name: "thousands", content: caseFile("thousands.csv"), shape: square, cells: []float64{1200.5, 900.5, 1300, 800.25}},
		{name: "thousands in German", content: "site;Jan;Feb\nA;1.300;900\nB;1.200,5;800\n", shape: square, cells: []float64{1300, 900, 1200.5, 800}},
		{name: "thousands unsettled", content: replace(caseFile("thousands.csv"), "1,200.5", "12.5"), fails: "the decimal mark is unclear"},
		{name: "title as wide as the header", content: "Results of the second run\n" + axes, shape: []int{2, 4}, warns: "skipped 1 line above"},
		{name: "even first row", content: "dose,t1,t2,t3,t4\nblank,1,2,3,4\ns1,9.5,0.1,6,2\ns2,3,7.5,1,5\n", shape: []int{3, 4}},
		{name: "sentence above two columns", content: "Scan of 12 May, second run\n1.5,2.5\n3.5,1.25\n", shape: square, cells: small, warns: "skipped 1 line above"},
		{name: "even first sample", content: "dose,low,mid,high,top\nblank,1,2,3,4\nash,9.5,0.1,6,2\nelm,3,7.5,1,5\n", shape: []int{3, 4}},
		{name: "header with blanks", content: "Emission wavelength (nm), Peak height (V), Peak area (V nm)\n300,1.5,9\n305,7.5,2.5\n310,3,4\n315,8,1\n", shape: []int{4, 2}},
		{name: "title above R's header", content: "Run 2\n" + `"7" "9"` + "\n" + `"1" 5 3` + "\n" + `"2" 4 8` + "\n", opts: Options{Layout: "wide"}, shape: square, warns: "skipped 1 line above"},
		{name: "wavelengths or indices", content: caseFile("stack_xyz/d1.txt"), fails: "labels of a 3×4 table, or indices into a 270×330 tensor"},
		{name: "said to be indices", content: caseFile("stack_xyz/d1.txt"), opts: Options{Layout: "coordinates"}, shape: []int{270, 330}},
		{name: "missed visits", content: caseFile("visits.csv"), shape: []int{12, 5, 6}, warns: "the table writes its zeros out"},
		{name: "missed visits, declared", content: caseFile("visits.csv"), opts: Options{AbsentMissing: true}, shape: []int{12, 5, 6}},
		{name: "zeros in a long table", content: cleanTable + "y,q,u,0\n", shape: cube, cells: tableCells, warns: "the table writes its zeros out"},
	}
}

// Each doubt is refused, and its remedy gives the tensor that was meant.
func doubtCases() (cases []readCase) {
	doubt := func(name, content, cause string, remedy Options, shape ...int) {
		cases = append(cases, readCase{name: name, content: content, fails: cause}, readCase{name: name + ", settled", content: content, opts: remedy, shape: shape})
	}
	matrix, noHeader := Options{Layout: "matrix"}, replace(labelledMatrix, "em,250,260,270\n", "")
	doubt("axis above", "250,260,270\n"+bareMatrix, "line 1 looks like an axis; to make it the header, give Options.Layout (--layout wide)", Options{Layout: "wide"}, 3, 3)
	doubt("axis after row numbers", ",nm,a,b\n0,300,0.5,9.25\n1,305,4.5,0.1\n2,310,2.5,8\n", `column "nm" looks like an axis`, Options{Modes: []string{"nm"}}, 3, 2)
	doubt("axis below a filler", "NaN,a,b\n1.5,0.5,9.5\n2,4.5,0.1\n2.5,2.5,8\n", `column "NaN" looks like an axis`, Options{Modes: []string{"1"}}, 3, 2)
	doubt("counts", caseFile("mat_int.csv"), "could be a matrix of 4 columns; say which with Options.Layout (--layout matrix) or --layout coordinates", matrix, 12, 4)
	doubt("many columns of counts", "1,2,1,1,2,1,2,1,2,3\n2,1,1,2,2,1,1,2,1,1\n1,1,2,1,1,2,2,1,2,2\n", "could be a matrix of 10 columns", matrix, 3, 10)
	doubt("a fraction in a heading", "0,20,20.5\n1,52,70\n2,7,33\n3,84,23\n4,32,6\n", "could be a matrix of 3 columns", Options{Layout: "wide"}, 4, 2)
	doubt("no values", "70 31 55\n12 90 8\n44 5 61\n", "if all hold indices, say so with Options.NoValues", Options{NoValues: true}, 70, 90, 61)
	doubt("years below headings", "site year value\n1 1999 50.1\n2 1997 4.5\n2 1998 6\n3 1999 7\n", "labels of a 3×3 table", Options{Layout: "long", AbsentMissing: true}, 3, 3)
	doubt("a gap in a mode", "a,b,c\n27,52,9\nNA,5,8\n8,26,2\nNA,26,10\n", "several readings", matrix, 4, 3)
	doubt("a grid by chance", "t1,t2,t3\n1,3,5\n0,3,0\n0,2,1\n", "several readings", matrix, 3, 3)
	return append(cases, []readCase{
		{name: "axis beside", content: noHeader, fails: "column 1 looks like an axis; for labels, name it with Options.Modes (--modes). To read all numbers as values, give"},
		{name: "a rising spectrum", content: "189,193,198,205,208,214,221,231\n7,6,5,5,5,4,4,5\n6,-5,6,6,-6,6,6,6\n-1,-2,0,3,1,0,2,1\n-3,0,1,1,2,0,0,1\n1,-1,0,2,2,1,0,3\n", shape: []int{6, 8}, warns: "looks like an axis"},
		{name: "small counts at large indices", content: "70 31 1\n12 90 2\n44 5 1\n", shape: []int{70, 90}, warns: "could be a matrix"},
		{name: "close counts in a first sample", content: "s1,1716,1649\ns2,163,6785\ns3,3276,394\n", opts: matrix, shape: []int{3, 2}, warns: "no header"},
		{name: "indices below headings", content: "i j value\n1 1 5.5\n3 2 6\n", shape: []int{3, 2}, warns: "read as indices"},
	}...)
}

func TestDoubts(t *testing.T)        { runCases(t, doubtCases()) }
func TestTotals(t *testing.T)        { runCases(t, totalsCases()) }
func TestCrossTables(t *testing.T)   { runCases(t, crossCases()) }
func TestEdgesOfTables(t *testing.T) { runCases(t, edgeCases()) }

func TestCrossTablesNameTheirModes(t *testing.T) {
	for name, want := range map[string]string{"two_header_rows.csv": "site sp year", "frame_unstack.csv": "site sp year", "r_ftable.txt": "a b c"} {
		if f := must(Read(casePath(name), Options{})); strings.Join(f.ModeNames, " ") != want {
			t.Errorf("%s has the modes %q", name, f.ModeNames)
		}
	}
}

func TestAnArrayFromRKeepsItsOrder(t *testing.T) {
	f := must(Read(casePath("r_letters.csv"), Options{}))
	if ramp := cells(f.Tensor)[:30]; !slices.Equal(f.Tensor.Shape(), []int{3, 2, 30}) || !slices.Equal(ramp, count(31)[1:]) {
		t.Errorf("the shape is %v, and the first fibre %v", f.Tensor.Shape(), ramp)
	}
}

func TestSquareArraysOfIndices(t *testing.T) {
	list := func(name string, size float64) string {
		return zipped(name+".npy", npyOf("2, 2", 0, 2, 1, 0), "values.npy", npyOf("2,", 5, 7), "shape.npy", npyOf("2,", size, 3))
	}
	runCases(t, []readCase{
		{name: "argwhere", content: caseFile("argwhere.npz"), fails: `save them as "subs" for rows, or as "coords" for columns`},
		{name: "rows", content: list("subs", 3), shape: threeByThree, cells: []float64{0, 0, 5, 7, 0, 0, 0, 0, 0}},
		{name: "columns", content: list("coords", 3), shape: threeByThree, cells: []float64{0, 5, 0, 0, 0, 0, 7, 0, 0}},
		{name: "only rows fit", content: list("indices", 2), shape: []int{2, 3}, cells: []float64{0, 0, 5, 7, 0, 0}},
	})
}
