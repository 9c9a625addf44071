package main

import (
	"context"
	"errors"
	"os"
	"os/signal"
	"syscall"

	"golang.org/x/term"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/cmd/nlprec/internal/serve"
)

const serveHelp = `nlprec serve: answer the Python package on standard input and output, until the input ends.

The package starts this command itself. Its messages are private, and may change in any release.
`

// errClientLost is not printed: the client has been told the cause, or has hung up on purpose, as after Ctrl-C.
var errClientLost = errors.New("the conversation with the client has broken down")

func runServe(ctx context.Context, c *console, args []string) error {
	var in job.Input
	if err := newFlags(serveHelp).parse(args, &in); err != nil {
		return err
	}
	if len(in.Files) > 0 || term.IsTerminal(int(os.Stdin.Fd())) {
		return usagef("serve takes no arguments, and is for the Python package to start")
	}
	signal.Ignore(syscall.SIGPIPE) // a fit whose client has gone still writes its checkpoint
	if serve.Serve(ctx, os.Stdin, c.out) != nil {
		return errClientLost
	}
	return nil
}
