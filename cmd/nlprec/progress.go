package main

import (
	"fmt"
	"io"
	"os"
	"strings"
	"sync"
	"time"

	"golang.org/x/term"
)

// A statusLine rewrites one line of a terminal, with the work in hand and a clock
// that ticks however long a step takes. Anywhere else it shows nothing.
type statusLine struct {
	terminal *os.File

	mutex sync.Mutex
	text  string
	began time.Time
	timer *time.Timer // nil between phases
	width int         // of the text on show
}

const tick = 100 * time.Millisecond

func newStatusLine(w io.Writer) *statusLine {
	s := &statusLine{}
	if f, ok := w.(*os.File); ok && term.IsTerminal(int(f.Fd())) {
		s.terminal = f
	}
	return s
}

// begin starts a phase, and its clock.
func (s *statusLine) begin(text string) {
	s.around(func() {
		s.text, s.began = text, time.Now()
		if s.terminal != nil && s.timer == nil {
			s.timer = time.AfterFunc(tick, s.show)
		}
	})
}

func (s *statusLine) set(text string) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	s.text = text
}

func (s *statusLine) end() {
	s.around(func() {
		if s.timer != nil {
			s.timer.Stop()
			s.timer = nil
		}
	})
}

// around keeps the line clear while do runs.
func (s *statusLine) around(do func()) {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.width > 0 {
		fmt.Fprintf(s.terminal, "\r%*s\r", s.width+2, "") // with room for an echoed ^C
		s.width = 0
	}
	do()
}

func (s *statusLine) show() {
	s.mutex.Lock()
	defer s.mutex.Unlock()
	if s.timer == nil {
		return
	}
	runes := []rune(fmt.Sprintf("%s  %.1fs", s.text, time.Since(s.began).Seconds()))
	if columns, _, err := term.GetSize(int(s.terminal.Fd())); err == nil && columns > 0 {
		runes = runes[:min(len(runes), columns-1)]
	}
	fmt.Fprintf(s.terminal, "\r%-*s", s.width, string(runes))
	s.width = len(runes)
	s.timer.Reset(tick)
}

func bar(done, total int) string {
	const width = 30
	filled := int(width * float64(done) / float64(total))
	return fmt.Sprintf("[%s%s] %d/%d", strings.Repeat("#", filled), strings.Repeat("-", width-filled), done, total)
}
