package array

import (
	"encoding/binary"
	"fmt"
	"math"
	"math/bits"
	"unsafe"
)

// Kind is a family of number types.
type Kind uint8

// The kinds of real numbers.
const (
	Float Kind = iota
	Int
	Uint
)

// Type is the encoding of one number. Size is 1, 2, 4 or 8 bytes, and at least
// 2 for a Float.
type Type struct {
	Kind      Kind
	Size      int
	BigEndian bool
}

func (t Type) String() string {
	return fmt.Sprint([...]string{"float", "int", "uint"}[t.Kind], 8*t.Size)
}

var (
	hostIsBigEndian = binary.NativeEndian.Uint16([]byte{0, 1}) == 1
	hostFloat64     = Type{Float, 8, hostIsBigEndian}
)

func bytesOf(x []float64) []byte {
	return unsafe.Slice((*byte)(unsafe.Pointer(unsafe.SliceData(x))), 8*len(x))
}

// decode fills dst from src.
func (t Type) decode(dst []float64, src []byte) {
	unused := 64 - 8*t.Size
	for i := range dst {
		word := t.word(src[i*t.Size:])
		switch {
		case t.Kind == Uint:
			dst[i] = float64(word)
		case t.Kind == Int:
			dst[i] = float64(int64(word<<unused) >> unused)
		case t.Size == 8:
			dst[i] = math.Float64frombits(word)
		case t.Size == 4:
			dst[i] = float64(math.Float32frombits(uint32(word)))
		default:
			dst[i] = fromFloat16(uint16(word))
		}
	}
}

func (t Type) word(b []byte) uint64 {
	var word uint64
	switch t.Size {
	case 1:
		return uint64(b[0])
	case 2:
		word = uint64(binary.LittleEndian.Uint16(b))
	case 4:
		word = uint64(binary.LittleEndian.Uint32(b))
	default:
		word = binary.LittleEndian.Uint64(b)
	}
	if t.BigEndian {
		return bits.ReverseBytes64(word) >> (64 - 8*t.Size)
	}
	return word
}

func fromFloat16(h uint16) float64 {
	sign, exponent, fraction := uint64(h>>15), uint64(h>>10&31), uint64(h&1023)
	switch exponent {
	case 0:
		return math.Copysign(float64(fraction)*0x1p-24, float64(int16(h)))
	case 31:
		exponent = 2047
	default:
		exponent += 1023 - 15
	}
	return math.Float64frombits(sign<<63 | exponent<<52 | fraction<<42)
}
