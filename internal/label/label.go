// Package label knows what the labels of a mode mean: which are the same, and how
// numbers, quantities and dates are ordered.
package label

import (
	"cmp"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

// Tidy removes differences that cannot be seen.
func Tidy(cell []byte) string {
	return strings.Join(strings.Fields(norm.NFC.String(string(cell))), " ")
}

// Number returns the value of a label that is a number, with either decimal mark.
func Number(label string) (float64, bool) {
	label = strings.Replace(strings.Replace(label, ",", ".", 1), "\u2212", "-", 1)
	v, err := strconv.ParseFloat(label, 64)
	return v, err == nil && !math.IsNaN(v)
}

// Key is the same for all spellings of one number, such as 250 and 250.0.
func Key(label string) string {
	const exact = 1 << 53 // longer identifiers would be rounded into each other
	if v, ok := Number(label); ok && math.Abs(v) < exact && !strings.ContainsAny(label, "_xX") {
		return Format(v)
	}
	return label
}

// Format spells a number as a label.
func Format(v float64) string {
	if size := math.Abs(v); size >= 1 && size < 1e15 {
		return strconv.FormatFloat(v, 'f', -1, 64)
	}
	return strconv.FormatFloat(v, 'g', -1, 64)
}

// Order returns the places of the labels from first to last: those with a value by
// that, and then the words. If their spelling allows two orders, doubt says so.
func Order(labels []string) (order []int, doubt string) {
	values, found := valuesOf(labels, Number)
	if found < len(labels) && !slices.ContainsFunc(labels, isLong) {
		if times, why := timesOf(labels); times != nil {
			values, doubt = times, why
		} else if sizes := sizesOf(labels); sizes != nil {
			values = sizes
		} else if places, found := valuesOf(labels, placeInR); found == len(labels) && slices.Max(places) == float64(found-1) {
			values = places
		}
	}
	return orderBy(values, labels), doubt
}

// Axis returns the indices of a mode from first to last: in the order of their labels if those
// all have a value or are steps of one series, and else as they stand.
func Axis(labels []string, size int) []int {
	if len(labels) == size {
		family := Family(labels[0])
		isSeries := family != "" && !slices.ContainsFunc(labels, func(label string) bool { return Family(label) != family })
		if isSeries || haveValues(labels) {
			order, _ := Order(labels)
			return order
		}
	}
	order := make([]int, size)
	for i := range order {
		order[i] = i
	}
	return order
}

// haveValues reports whether the labels are times or quantities.
func haveValues(labels []string) bool {
	if slices.ContainsFunc(labels, isLong) {
		return false
	}
	times, _ := timesOf(labels)
	sizes := sizesOf(labels)
	return times != nil && !slices.Contains(times, noValue) || sizes != nil && !slices.Contains(sizes, noValue)
}

// isLong tells a label that is no date or quantity, and would be slow to search for one.
func isLong(label string) bool { return len(label) > 1<<10 }

// placeInR returns the index that R gives this name in an array that has no names:
// A to Z, then A1 to Z1, and so on.
func placeInR(label string) (float64, bool) {
	const letters = 26
	if label == "" || label[0]-'A' >= letters {
		return 0, false
	}
	round, err := strconv.ParseUint(cmp.Or(label[1:], "0"), 10, 31)
	return float64(round*letters + uint64(label[0]-'A')), err == nil
}

// noValue puts a word after all labels with a value.
var noValue = math.Inf(1)

func valuesOf(labels []string, parse func(string) (float64, bool)) (values []float64, found int) {
	values = slices.Repeat([]float64{noValue}, len(labels))
	for i, label := range labels {
		if v, ok := parse(label); ok {
			values[i] = v
			found++
		}
	}
	return values, found
}

func orderBy(values []float64, labels []string) []int {
	order := make([]int, len(labels))
	for i := range order {
		order[i] = i
	}
	slices.SortFunc(order, func(i, j int) int {
		if c := cmp.Compare(values[i], values[j]); c != 0 {
			return c
		}
		return cmp.Or(compareNaturally(labels[i], labels[j]), strings.Compare(labels[i], labels[j]), i-j)
	})
	return order
}

// compareNaturally orders runs of digits by their value: day2 before day10.
func compareNaturally(a, b string) int {
	for a != "" && b != "" {
		numberA, restA := cutDigits(a)
		numberB, restB := cutDigits(b)
		if restA == a || restB == b {
			if a[0] != b[0] {
				return cmp.Compare(a[0], b[0])
			}
			restA, restB = a[1:], b[1:]
		} else if c := cmp.Or(cmp.Compare(len(numberA), len(numberB)), strings.Compare(numberA, numberB)); c != 0 {
			return c
		}
		a, b = restA, restB
	}
	return cmp.Compare(len(a), len(b))
}

// cutDigits returns the digits that start s, without leading zeros.
func cutDigits(s string) (number, rest string) {
	end := 0
	for end < len(s) && s[end]-'0' <= 9 {
		end++
	}
	return strings.TrimLeft(s[:end], "0"), s[end:]
}

var numerals = regexp.MustCompile(`\d+([.,]\d+)?`)

// Family is the same for labels that can be steps of one series, such as 250 and
// 260, Jan and Feb, or day1 and day2. It is empty for a plain word.
func Family(label string) string {
	if _, ok := Number(label); ok {
		return "#"
	}
	if isLong(label) {
		return ""
	}
	if slices.ContainsFunc(strings.Fields(respellDate(label)), isCalendarName) {
		return "Jan"
	}
	if q, ok := parseQuantity(label); ok {
		return q.prefix + "#" + q.unit
	}
	if family := numerals.ReplaceAllString(label, "#"); family != label {
		return family
	}
	return ""
}

// MinAxis is the fewest values whose order says something: any two rise or fall.
const MinAxis = 3

// IsAxis reports whether values only rise or only fall.
func IsAxis(values []float64) bool {
	for i := 1; i < len(values); i++ {
		if !((values[i]-values[i-1])*math.Copysign(1, values[1]-values[0]) > 0) {
			return false
		}
	}
	return len(values) >= 2
}
