package text

import (
	"bytes"
	"errors"
	"math"
	"math/bits"
	"strconv"
)

// parsePlain parses a number with a decimal point and no separators.
func parsePlain(field []byte) (float64, bool) {
	if v, ok := parseFixed(field); ok {
		return v, true
	}
	// Go's syntax also has 1_000 and hexadecimal, which in data are slips.
	if len(field) == 0 || bytes.IndexByte(field, '_') >= 0 || bytes.ContainsAny(field[:min(len(field), 3)], "xX") {
		return 0, false
	}
	v, err := strconv.ParseFloat(string(field), 64)
	return v, err == nil || errors.Is(err, strconv.ErrRange)
}

// parseFixed is the fast path, for up to 19 digits and no exponent. It divides
// in integers and rounds once, so it gives strconv's result.
func parseFixed(field []byte) (float64, bool) {
	var sign, digits uint64
	if len(field) > 0 && field[0] == '-' {
		sign, field = 1<<63, field[1:]
	}
	at, divisor, count := 0, uint64(1), len(field)
	for ; at < len(field) && field[at]-'0' <= 9; at++ {
		digits = 10*digits + uint64(field[at]-'0')
	}
	if at < len(field) && field[at] == '.' {
		count--
		for at++; at < len(field) && field[at]-'0' <= 9; at++ {
			digits, divisor = 10*digits+uint64(field[at]-'0'), 10*divisor
		}
	}
	if at < len(field) || count == 0 || count > 19 {
		return 0, false
	}
	if digits == 0 {
		return math.Float64frombits(sign), true
	}
	up, down := bits.LeadingZeros64(digits), bits.LeadingZeros64(divisor)
	digits <<= up
	quotient, remainder := bits.Div64(digits>>2, digits<<62, divisor<<down)
	quotient |= min(remainder, 1) // so that an inexact quotient is never a tie
	return float64(int64(quotient)) * math.Float64frombits(sign|uint64(1023+down-up-62)<<52), true
}
