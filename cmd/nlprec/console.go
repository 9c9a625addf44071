package main

import (
	"fmt"
	"io"
	"time"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/optim"
)

// A console is where a command's results and remarks go. It is the [job.Monitor] of its job.
type console struct {
	out, log io.Writer
	json     bool // the results are one JSON object
	status   *statusLine

	// Of the iterations on the status line.
	heading func() string
	runs    int
	shown   time.Time
}

func newConsole(out, log io.Writer) *console {
	return &console{out: out, log: log, status: newStatusLine(log), heading: func() string { return "" }}
}

// announce says what was read.
func (c *console) announce(data job.Dataset) {
	c.status.end()
	fmt.Fprintln(c.log, printable.Text(data.Summary))
	c.Warn(data.Warnings...)
}

func (c *console) Warn(warnings ...string) {
	for _, w := range warnings {
		c.status.around(func() { fmt.Fprintln(c.log, "warning:", printable.Text(w)) })
	}
}

func (c *console) Begin(phase string) { c.status.begin(phase) }

func (c *console) Observe(it optim.Iteration) {
	if it.Index == 0 {
		c.runs++
	}
	if c.status.terminal == nil || it.Index > 0 && time.Since(c.shown) < tick {
		return
	}
	c.shown = time.Now()
	text := fmt.Sprintf("iteration %d  f %.10g  gradient %.2e", it.Index, it.F, it.GradNorm)
	if c.runs > 1 {
		text = fmt.Sprintf("%d runs begun  %s", c.runs, text)
	}
	c.status.set(c.heading() + text)
}
