// Package csvtext keeps users' text in a CSV cell from being run as a formula
// by a spreadsheet.
package csvtext

import (
	"strconv"
	"strings"
)

// Escape puts an apostrophe before text that would start a formula. Numbers
// stay as they are.
func Escape(text string) string {
	if text == "" || !strings.ContainsRune("=+-@\t\r'", rune(text[0])) {
		return text
	}
	if _, err := strconv.ParseFloat(text, 64); err == nil && strings.Trim(text, "+-.eE0123456789") == "" {
		return text
	}
	return "'" + text
}

// Unescape undoes [Escape].
func Unescape(cell string) string { return strings.TrimPrefix(cell, "'") }
