package text

import (
	"math"
	"math/rand/v2"
	"slices"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"
)

func TestLineEndsAcrossReads(t *testing.T) {
	long := strings.Repeat("x", 200_000)
	lines, err := NewLines(iotest.OneByteReader(strings.NewReader(long+"\r\nb\r\rc\n\r\nd")), nil)
	if err != nil {
		t.Fatal(err)
	}
	var got []string
	for lines.Next() {
		got = append(got, string(lines.Bytes()))
	}
	if !slices.Equal(got, []string{long, "b", "", "c", "", "d"}) || lines.Err() != nil {
		t.Errorf("lines %.10q, error %v", got, lines.Err())
	}
}

func TestSpellingsOfNumbers(t *testing.T) {
	for field, want := range map[string]float64{
		"1,5": 1.5, "0,125": 0.125, "1,5e3": 1500, "1,234.5": 1234.5, "1.234,5": 1234.5, "1'234.5": 1234.5,
		"1 234,5": 1234.5, "1,234,567": 1234567, "1.234.567": 1234567, "12,34,567": 1234567, "\u22122": -2, "1D-2": 0.01,
	} {
		var n Numbers
		if got, err := n.Parse([]byte(field), 1); got != want || err != nil || n.Check() != nil {
			t.Errorf("%q is %v (%v, %v), want %v", field, got, err, n.Check(), want)
		}
	}
	for _, field := range []string{"1,2,3", "1.2.3", "1 2", "1.5,3", "12%", "(4)", "2024-01", "1_000", "0x1p4"} {
		if got, err := new(Numbers).Parse([]byte(field), 1); err == nil {
			t.Errorf("%q is %v, want an error", field, got)
		}
	}
}

func TestFixedPointAgreesWithStrconv(t *testing.T) {
	fields := []string{"9007199254740993", "9007199254740995", "4503599627370496.5", "4503599627370496.501", "9999999999999999999", ".0000000000000000001"}
	random := rand.New(rand.NewPCG(1, 2))
	for range 200_000 {
		digits := strconv.FormatUint(random.Uint64N(1e19)>>random.IntN(40), 10)
		point := random.IntN(len(digits) + 1)
		fields = append(fields, "-"+digits[:point]+"."+digits[point:])
	}
	for _, field := range fields {
		want, _ := strconv.ParseFloat(field, 64)
		if got, ok := parseFixed([]byte(field)); !ok || got != want {
			t.Fatalf("%s is %v, want %v", field, got, want)
		}
	}
}

// A number in Go's decimal syntax must give strconv's bits.
func FuzzNumber(f *testing.F) {
	for _, seed := range []string{"-0", ".5", "5.", "0.1", "123456789012345", "9.9999999999999", "1e-320", "1.234,5"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, field string) {
		got, err := new(Numbers).Parse([]byte(field), 1)
		want, wantErr := strconv.ParseFloat(field, 64)
		if wantErr == nil && strings.Trim(field, "+-.eE0123456789") == "" && (err != nil || math.Float64bits(got) != math.Float64bits(want)) {
			t.Errorf("%q is %v (%v), want %v", field, got, err, want)
		}
	})
}
