package matfile

import (
	"encoding/binary"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"unicode"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// Write writes an uncompressed .mat file, whose bytes depend on the arrays
// alone. A vector becomes a column. Lists of text become matrices of characters or,
// if any text is beyond ASCII, cell arrays.
func Write(w io.Writer, arrays []array.Named, texts []array.Text) error {
	header := fmt.Sprintf("%-116s", "MATLAB 5.0 MAT-file, written by nlprec") + "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x01IM"
	if _, err := io.WriteString(w, header); err != nil {
		return err
	}
	for _, a := range arrays {
		shape := appendWords(nil, a.Shape...)
		if len(a.Shape) == 1 {
			shape = appendWords(shape, 1)
		}
		tag := appendWords(nil, miDouble, 8*len(a.Data))
		if err := writeHead(w, a.Name, classDouble, shape, int64(len(tag))+8*int64(len(a.Data))); err != nil {
			return err
		}
		if _, err := w.Write(tag); err != nil {
			return err
		}
		if err := a.Write(w, true); err != nil {
			return err
		}
	}
	inCells := slices.ContainsFunc(texts, func(t array.Text) bool { return slices.ContainsFunc(t.Strings, isBeyondASCII) })
	for _, t := range texts {
		write := writeMatrix
		if inCells && !t.IsWord {
			write = writeCells
		}
		if err := write(w, t); err != nil {
			return err
		}
	}
	return nil
}

func isBeyondASCII(s string) bool {
	return strings.ContainsFunc(s, func(r rune) bool { return r > unicode.MaxASCII })
}

// writeHead writes all of an array but its content, of that many bytes.
func writeHead(w io.Writer, name string, class int, shape []byte, content int64) error {
	head := appendElement(nil, miUint32, appendWords(nil, class, 0))
	head = appendElement(head, miInt32, shape)
	head = appendElement(head, miInt8, []byte(name))
	size := int64(len(head)) + content
	if size > math.MaxInt32 {
		return fmt.Errorf("%s takes %d bytes, and an array in a .mat file holds 2 GiB; use NumPy's format", name, size)
	}
	_, err := w.Write(append(appendWords(nil, miMatrix, int(size)), head...))
	return err
}

func appendWords(b []byte, words ...int) []byte {
	for _, word := range words {
		b = binary.LittleEndian.AppendUint32(b, uint32(word))
	}
	return b
}

func appendElement(b []byte, code int, content []byte) []byte {
	b = append(appendWords(b, code, len(content)), content...)
	return append(b, make([]byte, -len(content)&7)...)
}
