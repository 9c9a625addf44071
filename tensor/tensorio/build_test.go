package tensorio

import (
	"archive/zip"
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"encoding/binary"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"
	"github.com/google/go-cmp/cmp/cmpopts"

	"github.com/nlprec/nlprec/tensor"
)

var le, be = binary.LittleEndian, binary.BigEndian

func must[T any](v T, err error) T {
	if err != nil {
		panic(err)
	}
	return v
}

func sourceOf(content string) (source, error) {
	return newSource(io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))))
}

func readString(content string, opts Options) (*File, error) {
	src, err := sourceOf(content)
	if err != nil {
		return nil, err
	}
	return read(src, opts, nil)
}

func tempFile(t testing.TB, content string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "data")
	if err := os.WriteFile(path, []byte(content), 0o666); err != nil {
		t.Fatal(err)
	}
	return path
}

// cells returns all cells of a dense or sparse tensor, the last index fastest.
func cells(x tensor.Tensor) []float64 {
	sparse, ok := x.(*tensor.Sparse)
	if !ok {
		return x.(*tensor.Dense).Data()
	}
	dense := must(tensor.NewDense(x.Shape(), nil))
	for index, v := range sparse.All() {
		dense.Set(v, index...)
	}
	return dense.Data()
}

// A readCase gives a shape and cells, or else an error that holds fails.
type readCase struct {
	name, content string
	opts          Options
	shape         []int
	cells         []float64
	warns         string // in a warning; there must be none if it is empty
	fails         string
}

func runCases(t *testing.T, cases []readCase) {
	for _, c := range cases {
		t.Run(c.name, func(t *testing.T) {
			f, err := readString(c.content, c.opts)
			if c.fails != "" {
				wantError(t, err, c.fails)
				return
			}
			if err != nil {
				t.Fatal(err)
			}
			if !slices.Equal(f.Tensor.Shape(), c.shape) {
				t.Fatalf("shape %v, want %v (%s)", f.Tensor.Shape(), c.shape, f.Description)
			}
			if diff := cmp.Diff(c.cells, cells(f.Tensor), cmpopts.EquateNaNs()); c.cells != nil && diff != "" {
				t.Errorf("%s: cells (-want +got):\n%s", f.Description, diff)
			}
			wantWarning(t, f, c.warns)
		})
	}
}

// wantWarning asks for no warning if text is empty.
func wantWarning(t *testing.T, f *File, text string) {
	t.Helper()
	if warnings := strings.Join(f.Warnings, "\n"); !strings.Contains(warnings, text) || text == "" && warnings != "" {
		t.Errorf("warnings %q, want %q", warnings, text)
	}
}

func wantError(t *testing.T, err error, text string) {
	t.Helper()
	if err == nil || !strings.Contains(err.Error(), text) {
		t.Errorf("error %v, want one with %q", err, text)
	}
}

func count(n int) []float64 {
	values := make([]float64, n)
	for i := range values {
		values[i] = float64(i)
	}
	return values
}

func encode[T any](order binary.ByteOrder, values ...T) string {
	return string(must(binary.Append(nil, order, values)))
}

func packed[W io.WriteCloser](content string, newWriter func(io.Writer) W) string {
	var b bytes.Buffer
	w := newWriter(&b)
	must(io.WriteString(w, content))
	must(0, w.Close())
	return b.String()
}

func gzipped(content string) string { return packed(content, gzip.NewWriter) }

func npyFile(descr, fortran, shape, values string) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", descr, fortran, shape)
	return "\x93NUMPY\x01\x00" + encode(le, uint16(len(dict))) + dict + values
}

func npyOf(shape string, values ...float64) string {
	return npyFile("<f8", "False", shape, encode(le, values...))
}

// zipped takes names and contents in turn.
func zipped(members ...string) string {
	var b bytes.Buffer
	w := zip.NewWriter(&b)
	for member := range slices.Chunk(members, 2) {
		must(io.WriteString(must(w.Create(member[0])), member[1]))
	}
	must(0, w.Close())
	return b.String()
}

// matBuilder spells out the parts of a .mat file.
type matBuilder struct{ order binary.ByteOrder }

func (b matBuilder) file(elements ...string) string {
	return fmt.Sprintf("%-124s", "MATLAB 5.0 MAT-file") + encode[uint16](b.order, 0x100, 'M'<<8|'I') + strings.Join(elements, "")
}

func (b matBuilder) element(code uint32, content string) string {
	if n := len(content); 0 < n && n <= 4 {
		return encode(b.order, uint32(n)<<16|code) + content + strings.Repeat("\x00", 4-n)
	}
	return encode(b.order, code, uint32(len(content))) + content + strings.Repeat("\x00", -len(content)&7)
}

func (b matBuilder) compressed(element string) string {
	content := packed(element, zlib.NewWriter)
	return encode(b.order, 15, uint32(len(content))) + content
}

func (b matBuilder) matrix(flags uint32, name string, shape []int32, parts ...string) string {
	head := b.element(6, encode(b.order, flags, 0)) + b.element(5, encode(b.order, shape...)) + b.element(1, name)
	return b.element(14, head+strings.Join(parts, ""))
}

func (b matBuilder) doubles(name string, shape []int32, values ...float64) string {
	return b.matrix(6, name, shape, b.element(9, encode(b.order, values...)))
}

// object is a struct if class is empty. It takes field names and values in turn.
func (b matBuilder) object(class, name string, fields ...string) string {
	var names, values string
	for field := range slices.Chunk(fields, 2) {
		names += field[0] + strings.Repeat("\x00", 8-len(field[0]))
		values += field[1]
	}
	body := b.element(5, encode(b.order, int32(8))) + b.element(1, names) + values
	if class == "" {
		return b.matrix(2, name, []int32{1, 1}, body)
	}
	return b.matrix(3, name, []int32{1, 1}, b.element(1, class), body)
}
