package label

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// A quantity is a label such as "0.5 mg" or "pH 6.5", in its unit's base.
type quantity struct {
	prefix, number, unit string
	scale                float64
}

// A prefix ends in a separator, so that T-1 has no sign and v1.10 no fraction.
var quantityPattern = regexp.MustCompile(`^(\D*[ =_])??([-+\x{2212}]?(?:\d+(?:[.,]\d+)?|\.\d+)(?:[eE][-+]?\d+)?)[ _]?([\pL%°‰][^ ]*(?: \D*)?)?$`)

var (
	seconds = map[string]float64{
		"sec": 1, "secs": 1, "second": 1, "seconds": 1, "min": 60, "mins": 60, "minute": 60, "minutes": 60,
		"h": 3600, "hr": 3600, "hrs": 3600, "hour": 3600, "hours": 3600,
		"d": 86400, "day": 86400, "days": 86400, "wk": 604800, "week": 604800, "weeks": 604800,
		"month": 2629800, "months": 2629800, "yr": 31557600, "year": 31557600, "years": 31557600,
	}
	metricUnits    = []string{"g", "l", "L", "m", "M", "mol", "s", "Hz", "V", "W", "Pa"}
	metricPrefixes = map[rune]float64{'p': 1e-12, 'n': 1e-9, 'u': 1e-6, 'µ': 1e-6, 'μ': 1e-6, 'm': 1e-3, 'c': 1e-2, 'k': 1e3, 'M': 1e6, 'G': 1e9}
)

func parseQuantity(label string) (quantity, bool) {
	parts := quantityPattern.FindStringSubmatch(label)
	if parts == nil {
		return quantity{}, false
	}
	q := quantity{prefix: parts[1], number: parts[2], unit: parts[3], scale: 1}
	unit, _, _ := strings.Cut(q.unit, "/")
	first, size := utf8.DecodeRuneInString(unit)
	if scale, found := seconds[q.unit]; found {
		q.unit, q.scale = "s", scale
	} else if scale, found := metricPrefixes[first]; found && slices.Contains(metricUnits, unit[size:]) {
		q.unit, q.scale = q.unit[size:], scale
	}
	return q, true
}

var thousands = regexp.MustCompile(`^\D?[1-9]\d{0,2},\d{3}$`)

// sizesOf returns the values of labels that are quantities of one kind, or nil.
func sizesOf(labels []string) []float64 {
	var kind quantity
	quantities, decimalComma := map[string]quantity{}, false
	for _, label := range labels {
		q, ok := parseQuantity(label)
		if !ok {
			continue
		}
		if q.prefix != "" || q.unit != "" { // a bare 0 may stand among doses
			if kind.number != "" && (q.prefix != kind.prefix || q.unit != kind.unit) {
				return nil
			}
			kind = q
		}
		quantities[label] = q
		decimalComma = decimalComma || strings.Contains(q.number, ",") && !thousands.MatchString(q.number)
	}
	if kind.number == "" || 2*len(quantities) <= len(labels) {
		return nil
	}
	sizes, _ := valuesOf(labels, func(label string) (float64, bool) {
		q := quantities[label]
		if !decimalComma {
			q.number = strings.Replace(q.number, ",", "", 1)
		}
		v, ok := Number(q.number)
		return v * q.scale, ok
	})
	return sizes
}
