package printable

import (
	"errors"
	"fmt"
	"io"
	"testing"
)

func TestText(t *testing.T) {
	for text, want := range map[string]string{
		"": "", `C:\data\"Köln" 東京 🌾`: `C:\data\"Köln" 東京 🌾`,
		"\x1b[31mred": `\x1b[31mred`, "a\r\nb\a\x7f": `a\r\nb\a\x7f`, "\u009b2J\x9b": `\u009b2J\x9b`, "\u202evsc.x": `\u202evsc.x`,
	} {
		if got := Text(text); got != want || Text(got) != got {
			t.Errorf("Text(%q) = %q, want %q", text, got, want)
		}
	}
}

func TestErrorKeepsItsCause(t *testing.T) {
	err := Error(fmt.Errorf("\x1b: %w", io.EOF))
	if err.Error() != `\x1b: EOF` || !errors.Is(err, io.EOF) || Error(nil) != nil {
		t.Errorf("error %q", err)
	}
}
