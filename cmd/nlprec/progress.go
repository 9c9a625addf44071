package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"time"

	"golang.org/x/term"
)

// A statusLine rewrites one line of a terminal. Anywhere else it shows nothing.
type statusLine struct {
	terminal *os.File
	shown    time.Time
	width    int // of the text on show
}

func newStatusLine(w io.Writer) *statusLine {
	s := &statusLine{shown: time.Now()}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		s.terminal = f
	}
	return s
}

// due reports whether it is time to show something new.
func (s *statusLine) due() bool {
	return s.terminal != nil && time.Since(s.shown) > 100*time.Millisecond
}

func (s *statusLine) show(text string) {
	runes := []rune(text)
	if columns, _, err := term.GetSize(int(s.terminal.Fd())); err == nil && columns > 0 {
		runes = runes[:min(len(runes), columns-1)]
	}
	fmt.Fprintf(s.terminal, "\r%-*s", s.width, string(runes))
	s.shown, s.width = time.Now(), len(runes)
}

func (s *statusLine) clear() {
	if s.width > 0 {
		fmt.Fprintf(s.terminal, "\r%*s\r", s.width+2, "") // with room for an echoed ^C
		s.width = 0
	}
}

func bar(done, total int) string {
	const width = 30
	filled := width * done / total
	return fmt.Sprintf("[%s%s] %d/%d", strings.Repeat("#", filled), strings.Repeat("-", width-filled), done, total)
}
