package tensorio

import (
	"encoding/binary"
	"fmt"
	"math"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/tensor"
)

var (
	nan, inf = math.NaN(), math.Inf(1)
	// A 2×2×2 tensor that holds 0 to 7 with the first index fastest.
	cube, transposed = []int{2, 2, 2}, []float64{0, 4, 2, 6, 1, 5, 3, 7}
)

func npyCases() []readCase {
	good := npyOf("2, 2, 2", count(8)...)
	dict := `{"shape": (1L, 2L), "fortran_order": False, "descr": "|b1"}`
	cases := []readCase{
		{name: "C order", content: good, shape: cube, cells: count(8)},
		{name: "Fortran order", content: npyFile("<f8", "True", "2, 2, 2", encode(le, count(8)...)), shape: cube, cells: transposed},
		{name: "gzipped", content: gzipped(good), shape: cube, cells: count(8)},
		{name: "version 3", content: "\x93NUMPY\x03\x00" + encode(le, uint32(len(dict))) + dict + "\x01\x00", shape: []int{1, 2}, cells: []float64{1, 0}},
		{name: "vector", content: npyOf("2,", 1, nan), shape: []int{2, 1}, cells: []float64{1, nan}, warns: "one column"},
		{name: "idle option", content: good, opts: Options{Value: "x"}, shape: cube, warns: "--value) has no effect"},
		{name: "infinite", content: npyFile("<f8", "True", "2, 3", encode(le, 0, -inf, 0, 0, 0, 0)), fails: "index [1 0]"},
		{name: "cut", content: good[:len(good)-1], fails: "cut short"},
		{name: "too long", content: good + "12345678", fails: "more than its header"},
		{name: "too long, gzipped", content: gzipped(good + "12345678"), fails: "more values than its header"},
		{name: "overflowing shape", content: gzipped(npyOf("2147483647, 2147483647, 2147483647", 1)), fails: "too large"},
		{name: "negative size", content: npyOf("-1, 2"), fails: "damaged"},
		{name: "empty array", content: npyOf("0, 2"), fails: "empty"},
		{name: "too many modes", content: npyOf(strings.Repeat("1, ", 33), 1), fails: "limit is 32"},
		{name: "huge header", content: "\x93NUMPY\x02\x00\xff\xff\xff\xff", fails: "limit is 65536"},
		{name: "complex", content: npyFile("<c16", "False", "1, 1", ""), fails: "complex"},
		{name: "pickle", content: npyFile("|O", "False", "1, 1", ""), fails: "Python objects"},
		{name: "HDF5", content: "\x89HDF\r\n", fails: "HDF5"},
		{name: "binary", content: "\x01\x00\x00\x02\x03", fails: "unknown format"},
	}
	for mark, order := range map[string]binary.ByteOrder{"<": le, ">": be} {
		for _, c := range []struct {
			code, values string
			want         []float64
		}{
			{"i1", encode[int8](order, -128, 127), []float64{-128, 127}},
			{"i2", encode[int16](order, -300, 300), []float64{-300, 300}},
			{"i4", encode[int32](order, -70000, 3), []float64{-70000, 3}},
			{"i8", encode[int64](order, -1<<40, 3), []float64{-1 << 40, 3}},
			{"u1", encode[uint8](order, 255, 3), []float64{255, 3}},
			{"u2", encode[uint16](order, 65535, 3), []float64{65535, 3}},
			{"u4", encode[uint32](order, 1<<31, 3), []float64{1 << 31, 3}},
			{"u8", encode[uint64](order, 1<<63, 3), []float64{1 << 63, 3}},
			{"f2", encode[uint16](order, 0xc100, 0x7bff, 0x8001, 0x7e00), []float64{-2.5, 65504, -0x1p-24, nan}},
			{"f4", encode[float32](order, -1.5, 3), []float64{-1.5, 3}},
			{"f8", encode(order, 0.1, nan), []float64{0.1, nan}},
		} {
			content := npyFile(mark+c.code, "False", fmt.Sprint("1, ", len(c.want)), c.values)
			cases = append(cases, readCase{name: mark + c.code, content: content, shape: []int{1, len(c.want)}, cells: c.want})
		}
	}
	return cases
}

func npzCases() []readCase {
	x, matrix := npyOf("2, 2, 2", count(8)...), npyOf("2, 2", 1, 2, 3, 4)
	return []readCase{
		{name: "only tensor", content: zipped("y.npy", matrix, "t.npy", x, "._t.npy", "?", "notes", "?"), shape: cube, cells: count(8)},
		{name: "only matrix", content: zipped("y.npy", matrix, "axis.npy", npyOf("2,", 1, 2)), shape: []int{2, 2}},
		{name: "by name", content: zipped("y.npy", matrix, "t.npy", x), opts: Options{Var: "y"}, shape: []int{2, 2}, cells: []float64{1, 2, 3, 4}},
		{name: "X of two", content: zipped("a.npy", x, "X.npy", x), shape: cube, warns: `"a" (2×2×2)`},
		{name: "gzipped", content: gzipped(zipped("t.npy", x)), shape: cube, cells: count(8)},
		{name: "unclear", content: zipped("a.npy", x, "b.npy", x), fails: `"a" (2×2×2), "b" (2×2×2); choose one with Options.Var (--var)`},
		{name: "wrong name", content: zipped("a.npy", x), opts: Options{Var: "b"}, fails: `no array "b"; choose one of "a"`},
		{name: "complex beside a matrix", content: zipped("y.npy", matrix, "t.npy", npyFile("<c8", "False", "2, 2, 2", "")), fails: "complex"},
		{name: "spreadsheet", content: zipped("[Content_Types].xml", ""), fails: "save it as CSV"},
		{name: "other zip", content: zipped("a.csv", "1,2"), fails: "unpack it"},
	}
}

func matCases(order binary.ByteOrder) []readCase {
	b := matBuilder{order}
	x := func(name string) string { return b.doubles(name, []int32{2, 2, 2}, count(8)...) }
	row := func(name string, v ...float64) string { return b.doubles(name, []int32{1, int32(len(v))}, v...) }
	sptensor := func(subs ...float64) string {
		return b.object("sptensor", "S", "subs", b.doubles("", []int32{2, 3}, subs...), "vals", row("", 5, 7), "size", row("", 2, 2, 2))
	}
	sparse := func(rows ...int32) string {
		return b.matrix(5, "A", []int32{2, 2}, b.element(5, encode(order, rows...)), b.element(5, encode[int32](order, 0, 1, 2)), b.element(9, encode(order, 5.0, 7)))
	}
	deep := x("")
	for range 40 {
		deep = b.object("", "s", "s", deep)
	}
	corrupt := []byte(b.file(b.compressed(x("T"))))
	corrupt[len(corrupt)-1]++
	opaque := b.element(14, b.element(6, encode[uint32](order, 17, 0))+b.element(1, "table"))
	return []readCase{
		{name: "plain", content: b.file(row("y", 1, 2), x("T")), shape: cube, cells: transposed},
		{name: "compressed", content: b.file(b.compressed(row("y", 1)), b.compressed(x("T"))), shape: cube, cells: transposed},
		{name: "unknown elements", content: b.file(b.element(99, "mystery"), opaque, b.matrix(16, "f", []int32{1, 1}), x("T")), shape: cube, cells: transposed},
		{name: "stored as bytes", content: b.file(b.matrix(6, "T", []int32{2, 2}, b.element(2, "\x01\x02\x03\x04"))), shape: []int{2, 2}, cells: []float64{1, 3, 2, 4}},
		{name: "tensor object", content: b.file(b.compressed(b.object("tensor", "T", "data", x(""), "size", row("", 2, 2, 2, 1)))), opts: Options{Var: "T"}, shape: []int{2, 2, 2, 1}, cells: transposed},
		{name: "cell in a struct", content: b.file(x("T"), b.object("", "s", "c", b.matrix(1, "", []int32{1, 2}, row("", 1), row("", 8, 9)))), opts: Options{Var: "s.c{2}"}, shape: []int{1, 2}, cells: []float64{8, 9}},
		{name: "DimX", content: b.file(b.doubles("X", []int32{2, 4}, count(8)...), row("DimX", 2, 2, 2)), shape: cube, cells: transposed},
		{name: "wrong DimX", content: b.file(b.doubles("X", []int32{2, 4}, count(8)...), row("DimX", 2, 2, 3)), shape: []int{2, 4}, warns: "not folded"},
		{name: "sptensor", content: b.file(b.compressed(sptensor(1, 2, 1, 2, 2, 1))), shape: cube, cells: []float64{0, 5, 0, 0, 0, 0, 7, 0}},
		{name: "sparse matrix", content: b.file(sparse(1, 0)), shape: []int{2, 2}, cells: []float64{0, 7, 5, 0}},
		{name: "logical sparse", content: b.file(b.matrix(5|0x200, "A", []int32{2, 1}, b.element(5, encode[int32](order, 1)), b.element(5, encode[int32](order, 0, 1)), b.element(9, "\x01"))), shape: []int{2, 1}, cells: []float64{0, 1}},
		{name: "deep beside a tensor", content: b.file(deep, x("T")), shape: cube},
		{name: "deep", content: b.file(deep), fails: "nested more than 32"},
		{name: "sptensor outside", content: b.file(sptensor(1, 3, 1, 2, 2, 1)), fails: "subs(2,1) is 3"},
		{name: "sparse outside", content: b.file(sparse(2, 0)), fails: "damaged"},
		{name: "opaque", content: b.file(opaque), fails: "only MATLAB"},
		{name: "complex", content: b.file(b.matrix(6|0x800, "z", []int32{2, 2})), fails: "complex"},
		{name: "lying shape", content: b.file(b.doubles("T", []int32{1 << 30, 1 << 30, 16}, 1)), fails: "but 1 values"},
		{name: "checksum", content: string(corrupt), fails: "checksum"},
		{name: "no arrays", content: b.file(), fails: "no array"},
		{name: "v7.3", content: fmt.Sprintf("%-124s\x00\x02IM", "MATLAB 7.3"), fails: "-v7"},
	}
}

func TestNPY(t *testing.T) { runCases(t, npyCases()) }
func TestNPZ(t *testing.T) { runCases(t, npzCases()) }

func TestMAT(t *testing.T) {
	for _, order := range []binary.ByteOrder{le, be} {
		t.Run(order.String(), func(t *testing.T) { runCases(t, matCases(order)) })
	}
}

func TestEveryCutIsAnError(t *testing.T) {
	b := matBuilder{le}
	x, npy := b.doubles("X", []int32{2, 2, 2}, count(8)...), npyOf("2, 2, 2", count(8)...)
	for name, content := range map[string]string{
		"npy": npy, "npy.gz": gzipped(npy), "npz": zipped("x.npy", npy), "tns.gz": gzipped("1 1 1 1\n2 2 2 2\n"),
		"mat": b.file(x), "compressed mat": b.file(b.compressed(x)),
	} {
		for n := range len(content) {
			if f, err := readString(content[:n], Options{}); err == nil {
				t.Errorf("%s cut to %d bytes reads as %s", name, n, f.Description)
			}
		}
	}
}

func allocated(run func()) uint64 {
	var before, after runtime.MemStats
	runtime.ReadMemStats(&before)
	run()
	runtime.ReadMemStats(&after)
	return after.TotalAlloc - before.TotalAlloc
}

func TestLyingHeadersAllocateNothing(t *testing.T) {
	b := matBuilder{le}
	const claimed = 8 * 400 * 400 * 400
	head := b.matrix(6, "X", []int32{400, 400, 400}, encode[uint32](le, 9, claimed))[8:]
	lyingMat := encode(le, 14, uint32(len(head)+claimed)) + head
	lyingNPY := npyOf("400, 400, 400", count(1000)...)
	for name, content := range map[string]string{
		"npy": lyingNPY, "npy.gz": gzipped(lyingNPY), "npz": zipped("x.npy", lyingNPY),
		"mat": b.file(lyingMat), "compressed mat": b.file(b.compressed(lyingMat)),
		"dense text": "tensor\n3\n400 400 400\n1\n", "sparse text": "sptensor\n3\n4 4 4\n2000000000\n1 1 1 1\n",
	} {
		bytes := allocated(func() {
			_, err := readString(content, Options{})
			wantError(t, err, "cut short")
		})
		if bytes > 2<<20 {
			t.Errorf("%s: allocated %d bytes", name, bytes)
		}
	}
}

// The shapes cross the edges of the tiles in which Fortran order is read.
func TestLargeArraysNeedNoSecondCopy(t *testing.T) {
	for _, shape := range [][]int{{61, 53, 300}, {700, 401, 3}, {3, 5, 40000}} {
		values := count(shape[0] * shape[1] * shape[2])
		content := npyFile("<f8", "True", fmt.Sprintf("%d, %d, %d", shape[0], shape[1], shape[2]), encode(le, values...))
		for name, content := range map[string]string{"file": content, "stream": gzipped(content)} {
			var x *tensor.Dense
			bytes := allocated(func() { x = must(readString(content, Options{})).Tensor.(*tensor.Dense) })
			if bytes > uint64(8*len(values)+3<<20) {
				t.Errorf("%s %v: allocated %d bytes", name, shape, bytes)
			}
			for n, v := range values {
				if got := x.At(n%shape[0], n/shape[0]%shape[1], n/shape[0]/shape[1]); got != v {
					t.Fatalf("%s %v: value %v is %v", name, shape, v, got)
				}
			}
		}
	}
}

func TestSmallCountsNeedNoSecondCopy(t *testing.T) {
	const tensorBytes = 8 * 200 * 200 * 200
	if bytes := allocated(func() { must(Read(casePath("many_counts.npz"), Options{})) }); bytes > tensorBytes*1.05 {
		t.Errorf("allocated %d bytes", bytes)
	}
}

func TestReadPartOfNPY(t *testing.T) {
	for fortran, wantMode := range map[string]int{"False": 0, "True": 2} {
		path := tempFile(t, npyFile("<f8", fortran, "5, 2, 3", encode(le, count(30)...)))
		whole := must(Read(path, Options{})).Tensor.(*tensor.Dense)
		for parts := 1; parts <= 7; parts++ {
			next := 0
			for part := range parts {
				x := must(ReadPart(path, Options{}, part, parts)).Tensor
				if !slices.Equal(x.Shape(), whole.Shape()) {
					t.Fatalf("part %d of %d has the shape %v", part, parts, x.Shape())
				}
				if empty, ok := x.(*tensor.Sparse); ok && empty.Len() == 0 && part >= whole.Shape()[wantMode] {
					continue
				}
				local, mode, first := x.(*tensor.Slab).Local()
				if mode != wantMode || first != next {
					t.Fatalf("part %d of %d starts at %d in mode %d", part, parts, first, mode)
				}
				next += local.Shape()[mode]
				for n, v := range local.Data() {
					depth := local.Shape()[2]
					index := []int{n / depth / 2, n / depth % 2, n % depth}
					if index[mode] += first; whole.At(index...) != v {
						t.Fatalf("part %d of %d has %v at %v", part, parts, v, index)
					}
				}
			}
			if next != whole.Shape()[wantMode] {
				t.Errorf("%d parts cover %d slices", parts, next)
			}
		}
	}
}

func TestReadPartErrors(t *testing.T) {
	for content, want := range map[string]string{
		npyOf("2, 2", 0, 0, 0, inf):               "index [1 1]",
		gzipped(npyOf("1, 1", 0)):                 "cannot be read in parts",
		zipped("x.npy", npyOf("1, 1", 0)):         "cannot be read in parts",
		"a,b,value\nx,y,1\n":                      "cannot be read in parts",
		"tensor\n2\n1 1\n1\n":                     "cannot be read in parts",
		"1 1 1\n2 2 NaN\n":                        "line 2: the value is missing",
		"sptensor\n2\n2 2\n2\n1 1 1.0\n3 1 1.0\n": "line 6: index 3",
	} {
		_, err := ReadPart(tempFile(t, content), Options{}, 1, 2)
		wantError(t, err, want)
	}
	_, err := ReadPart("x", Options{}, 2, 2)
	wantError(t, err, "no part 2 of 2")
}
