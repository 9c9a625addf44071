// Package name writes and reads the parts of method names that several methods share.
package name

import (
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/linesearch/morethuente"
)

// Count returns a part such as "-w20", or nothing for the default 0.
func Count(prefix string, n int) string {
	if n == 0 {
		return ""
	}
	return "-" + prefix + strconv.Itoa(n)
}

// Choice returns the part for one of several choices.
func Choice[T ~int](choice T, parts ...string) string {
	if choice < 0 || int(choice) >= len(parts) {
		return "-?"
	}
	if parts[choice] == "" {
		return ""
	}
	return "-" + parts[choice]
}

type searchField struct {
	prefix string
	value  *float64
}

func searchFields(o *morethuente.Options) []searchField {
	return []searchField{{"dec", &o.Decrease}, {"curv", &o.Curvature}, {"step", &o.FirstStep}, {"min", &o.MinStep}, {"max", &o.MaxStep}}
}

// Search returns the parts for the line search options that are set.
func Search(o morethuente.Options) string {
	var parts string
	for _, field := range searchFields(&o) {
		if *field.value != 0 {
			parts += "-" + field.prefix + strconv.FormatFloat(*field.value, 'f', -1, 64)
		}
	}
	return parts + Count("evals", o.MaxEvaluations)
}

// ParseCount reads a lower-case part like those of Count into n, and reports
// whether it was one.
func ParseCount(part, prefix string, n *int) bool {
	digits, found := strings.CutPrefix(part, prefix)
	value, err := strconv.Atoi(digits)
	if !found || err != nil || value < 1 || *n != 0 {
		return false
	}
	*n = value
	return true
}

// ParseSearch is ParseCount for the parts of Search.
func ParseSearch(part string, o *morethuente.Options) bool {
	for _, field := range searchFields(o) {
		digits, found := strings.CutPrefix(part, field.prefix)
		if value, err := strconv.ParseFloat(digits, 64); found && err == nil && value > 0 && *field.value == 0 {
			*field.value = value
			return true
		}
	}
	return ParseCount(part, "evals", &o.MaxEvaluations)
}

// Side returns the part for left or transformation preconditioning.
func Side(left bool) string {
	if left {
		return "-LP"
	}
	return "-TP"
}

// Flag returns a part if it is set, or nothing.
func Flag(part string, set bool) string {
	if set {
		return "-" + part
	}
	return ""
}
