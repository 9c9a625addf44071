// Package printable keeps users' text and file names from steering a terminal.
package printable

import (
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// Text spells as Go would, such as \x1b or \n, the control codes in s, the marks that
// break or reverse a line, and the bytes that are not UTF-8. A second call changes nothing.
func Text(s string) string {
	var shown strings.Builder
	for s != "" {
		r, size := utf8.DecodeRuneInString(s)
		char := s[:size]
		if !utf8.ValidString(char) || unicode.In(r, unicode.Cc, unicode.Zl, unicode.Zp, unicode.Bidi_Control) {
			char = strings.Trim(strconv.Quote(char), `"`)
		}
		shown.WriteString(char)
		s = s[size:]
	}
	return shown.String()
}

// Error wraps err so that its message is passed through [Text]. It returns nil for nil.
func Error(err error) error {
	if err == nil {
		return nil
	}
	return shownError{err}
}

type shownError struct{ cause error }

func (e shownError) Error() string { return Text(e.cause.Error()) }
func (e shownError) Unwrap() error { return e.cause }
