package npy

import (
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// Magic starts every .npy file.
const Magic = "\x93NUMPY"

// maxHeader is in bytes. NumPy itself stops at 10,000.
const maxHeader = 1 << 16

// The header is a Python dictionary with these three keys, in any order.
var (
	descrKey = regexp.MustCompile(`['"]descr['"]\s*:\s*(?:['"]([^'"]*)['"]|[\[(])`)
	orderKey = regexp.MustCompile(`['"]fortran_order['"]\s*:\s*(True|False)`)
	shapeKey = regexp.MustCompile(`['"]shape['"]\s*:\s*\(([^)]*)\)`)
)

// A header describes an array.
type header struct {
	array.Array
	descr string // NumPy's name for the type
}

// readHeader returns an array that lacks only its values, and where they start.
func readHeader(r io.Reader) (a header, start int64, err error) {
	var lead [len(Magic) + 2]byte
	if _, err := io.ReadFull(r, lead[:]); err != nil {
		return a, 0, array.Cut(err)
	}
	major, minor := lead[len(Magic)], lead[len(Magic)+1]
	if string(lead[:len(Magic)]) != Magic {
		return a, 0, errors.New("this is not .npy data")
	}
	if major < 1 || major > 3 {
		return a, 0, fmt.Errorf(".npy version %d.%d is unknown; versions 1 to 3 can be read", major, minor)
	}
	var field [4]byte
	fieldSize := min(2*int(major), 4)
	if _, err := io.ReadFull(r, field[:fieldSize]); err != nil {
		return a, 0, array.Cut(err)
	}
	length := binary.LittleEndian.Uint32(field[:])
	if length > maxHeader {
		return a, 0, fmt.Errorf("the .npy header claims %d bytes, and the limit is %d", length, maxHeader)
	}
	dict := make([]byte, length)
	if _, err := io.ReadFull(r, dict); err != nil {
		return a, 0, array.Cut(err)
	}
	a, err = parseDict(string(dict))
	return a, int64(len(lead) + fieldSize + len(dict)), err
}

func parseDict(dict string) (a header, err error) {
	descr, order, shape := descrKey.FindStringSubmatch(dict), orderKey.FindStringSubmatch(dict), shapeKey.FindStringSubmatch(dict)
	if descr == nil || order == nil || shape == nil {
		return a, fmt.Errorf("the .npy header %.100q lacks descr, fortran_order or shape", strings.TrimSpace(dict))
	}
	a.descr, a.ColumnMajor = descr[1], order[1] == "True"
	a.Type, a.Unusable = parseType(descr[1])
	for _, field := range strings.Fields(strings.ReplaceAll(shape[1], ",", " ")) {
		size, err := strconv.ParseUint(strings.TrimSuffix(field, "L"), 10, 31) // Python 2 wrote 3L
		if err != nil {
			return a, fmt.Errorf("the shape (%.100s) is too large or damaged: sizes are whole numbers below 2³¹", shape[1])
		}
		a.Shape = append(a.Shape, int(size))
	}
	if len(a.Shape) > array.MaxModes {
		a.Unusable = fmt.Errorf("the array has %d modes, and the limit is %d", len(a.Shape), array.MaxModes)
	}
	return a, nil
}

func parseType(descr string) (array.Type, error) {
	code := strings.TrimLeft(descr, "<>|=")
	t := array.Type{BigEndian: strings.HasPrefix(descr, ">")}
	switch code {
	case "f2", "f4", "f8":
		t.Kind = array.Float
	case "i1", "i2", "i4", "i8":
		t.Kind = array.Int
	case "u1", "u2", "u4", "u8", "b1":
		t.Kind = array.Uint
	default:
		return t, fmt.Errorf("the array holds %s", describeType(code))
	}
	t.Size = int(code[1] - '0')
	return t, nil
}

func describeType(code string) string {
	switch {
	case code == "" || code[0] == 'V':
		return "structured records, not plain numbers; save one field of it"
	case code[0] == 'c':
		return "complex numbers; save its real part or its magnitude"
	case code[0] == 'O':
		return "pickled Python objects; save it with astype(float)"
	case code[0] == 'U' || code[0] == 'S':
		return "text, not numbers"
	case code == "f12" || code == "f16":
		return "long doubles, whose layout depends on the machine that wrote them; save it with astype(float)"
	}
	return fmt.Sprintf("the type %.20q, not real numbers", code)
}
