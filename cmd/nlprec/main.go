// Command nlprec decomposes tensors and compares accelerators. Run nlprec --help.
package main

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/signal"
	"runtime/debug"
	"strings"
	"syscall"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/memory"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/internal/team"
)

const (
	exitOK           = 0
	exitError        = 1
	exitUsage        = 2
	exitNotConverged = 3
)

const overview = `nlprec: the tensor decompositions CP, Tucker and PARAFAC2, by accelerated ALS and HOOI.
The method is auto by default. --method takes
  ` + methodNames + `

Try it, with no data:
  nlprec compare
  nlprec compare --iterations --problems gmm-em,smacof,sinkhorn

Look at a file, choose a rank, fit it, and compare methods on it:
  nlprec info data.npy
  nlprec rank data.npy --ranks 1-6
  nlprec cp data.npy --rank 3 --out model.npz
  nlprec tucker data.mat --ranks 5,3,4 --out model.npz
  nlprec parafac2 runs/ --rank 3 --out model.npz
  nlprec compare data.npy --rank 3 --methods plain,auto,lbfgs

A file may be .npy, .npz, .mat, .tns, Tensor Toolbox or Matrix Market text, or a table
or matrix as CSV. Several files, or a folder, are stacked.
"nlprec COMMAND --help" has more examples and all flags; "nlprec --version" the version.
"nlprec serve" is the process that the Python package talks to.

Exit status: 0 converged; 1 error; 2 wrong usage; 3 ended without converging,
with the results written all the same.
`

var commands = map[string]func(ctx context.Context, c *console, args []string) error{
	"cp": runCP, "rank": runRank, "tucker": runTucker, "parafac2": runPARAFAC2, "compare": runCompare, "info": runInfo, "serve": runServe,
}

var usagef = job.Usagef

var errNotConverged = errors.New("not converged")

func main() {
	team.MoveThreads()
	memory.LimitGarbage()
	os.Exit(run(context.Background(), os.Args[1:], os.Stdout, os.Stderr))
}

func run(ctx context.Context, args []string, stdout, stderr io.Writer) int {
	if len(args) == 0 {
		fmt.Fprint(stderr, overview)
		return exitUsage
	}
	switch args[0] {
	case "help", "--help", "-help", "-h":
		if len(args) > 1 {
			return run(ctx, []string{args[1], "--help"}, stdout, stderr)
		}
		fmt.Fprint(stdout, overview)
		return exitOK
	case "version", "--version", "-version":
		fmt.Fprintf(stdout, "nlprec %s (kernel %v)\n", version(), kernel.Active())
		return exitOK
	}
	c := newConsole(stdout, stderr)
	command, known := commands[args[0]]
	if !known {
		return c.exit(usagef("there is no command %q; the commands are cp, rank, tucker, parafac2, compare and info", args[0]), "nlprec --help")
	}
	return c.exit(command(ctx, c, args[1:]), "nlprec "+args[0]+" --help")
}

// exit tells how a command ended, and returns its exit status. It takes the way to ask for help.
func (c *console) exit(err error, help string) int {
	c.status.end()
	switch {
	case err == nil:
		return exitOK
	case errors.As(err, new(helpRequest)):
		fmt.Fprint(c.out, err)
		return exitOK
	case errors.Is(err, errNotConverged):
		return exitNotConverged
	case errors.Is(err, errClientLost):
		return exitError
	case errors.As(err, new(job.UsageError)):
		fmt.Fprintf(c.log, "nlprec: %v\nSee %q.\n", shown(err), help)
		return exitUsage
	}
	fmt.Fprintln(c.log, "nlprec:", shown(err))
	return exitError
}

// shown spells out the control codes in an error, but keeps each of several on its own line.
func shown(err error) string {
	lines := strings.Split(err.Error(), "\n")
	for i, line := range lines {
		lines[i] = printable.Text(line)
	}
	return strings.Join(lines, "\n")
}

// release is set by the build of a wheel, whose source has no version that Go can see.
var release string

func version() string {
	if release != "" {
		return release
	}
	if info, ok := debug.ReadBuildInfo(); ok && info.Main.Version != "" {
		return info.Main.Version
	}
	return "(devel)"
}

// interruptible returns a context that the first interrupt cancels. The second
// ends the program as usual, unless it must be patient: mpirun repeats signals.
func interruptible(ctx context.Context, patient bool) (context.Context, context.CancelFunc) {
	signals := []os.Signal{os.Interrupt, syscall.SIGTERM}
	if !signal.Ignored(syscall.SIGHUP) { // nohup has its way
		signals = append(signals, syscall.SIGHUP)
	}
	ctx, stop := signal.NotifyContext(ctx, signals...)
	if !patient {
		context.AfterFunc(ctx, stop)
	}
	return ctx, stop
}
