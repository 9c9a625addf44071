package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/spf13/pflag"

	"github.com/nlprec/nlprec/optim"
)

// flags are those of one command, with its help text.
type flags struct {
	*pflag.FlagSet
	help string
}

func newFlags(help string) flags {
	set := pflag.NewFlagSet("nlprec", pflag.ContinueOnError)
	set.SortFlags = false
	set.SetOutput(io.Discard)
	return flags{set, help}
}

// parse returns the FILE arguments.
func (f flags) parse(c *console, args []string) (files, error) {
	switch err := f.Parse(args); {
	case errors.Is(err, pflag.ErrHelp):
		fmt.Fprintf(c.out, "%s\nFlags:\n%s", f.help, f.FlagUsagesWrapped(100))
		return nil, err
	case err != nil:
		return nil, usageError(err.Error())
	}
	return f.Args(), nil
}

// refuse returns an error if any of the named flags was given.
func (f flags) refuse(why string, names ...string) error {
	if i := slices.IndexFunc(names, f.Changed); i >= 0 {
		return usagef("--%s %s", names[i], why)
	}
	return nil
}

// atLeast returns an error if a flag was given a value below least, or none that is finite.
func (f flags) atLeast(name string, value, least float64) error {
	if f.Changed(name) && !(value >= least && value < math.Inf(1)) {
		return usagef("--%s must be at least %g, not %s", name, least, f.Lookup(name).Value)
	}
	return nil
}

var (
	errNoFile error = usageError("give a FILE")
	errNoRank error = usageError("give the number of components with --rank")
)

// checkExtension returns an error unless path is empty or ends in one of the extensions.
func checkExtension(flag, path string, extensions ...string) error {
	if path != "" && !slices.Contains(extensions, strings.ToLower(filepath.Ext(path))) {
		return usagef("--%s %s must end in %s", flag, path, strings.Join(extensions, " or "))
	}
	return nil
}

// allowAuto lets a flag that takes a number take the word auto.
func (f flags) allowAuto(name string, auto *bool) {
	flag := f.Lookup(name)
	flag.Value = numberOrAuto{flag.Value, auto}
}

type numberOrAuto struct {
	pflag.Value
	auto *bool
}

// Set leaves 0 in place of auto, which is the library's default.
func (v numberOrAuto) Set(text string) error {
	if *v.auto = text == "auto"; *v.auto {
		text = "0"
	}
	return v.Value.Set(text)
}

const autoStartsHelp = "; auto goes on until the best fit has been found several times, up to 128"

// runFlags say how runs start and end.
type runFlags struct {
	seed                     uint64
	starts, threads, maxIter int
	autoStarts               bool
	gradTol, tol             float64
	maxTime                  time.Duration
}

func (r *runFlags) add(f flags, starts int) {
	f.IntVar(&r.starts, "starts", starts, "run from `N` starts")
	f.allowAuto("starts", &r.autoStarts)
	f.Uint64Var(&r.seed, "seed", 0, "seed `N` of the random starts")
	f.Float64Var(&r.gradTol, "grad-tol", 0, "converge at gradient norm `T`, in the data's units (default: 1e-9 of its natural size)")
	f.Float64Var(&r.tol, "tol", 0, "converge when an iteration changes f by a share of at most `T`; a slow stretch can meet this early")
	f.IntVar(&r.maxIter, "max-iter", 10_000, "end a run after `N` iterations")
	f.DurationVar(&r.maxTime, "max-time", 0, "end a run after this `TIME`, such as 90s or 2h")
	f.IntVar(&r.threads, "threads", 0, "use `N` threads (default: all processors)")
}

func (r *runFlags) settings(f flags) (optim.Settings, error) {
	s := optim.Settings{GradTol: r.gradTol, RelFTol: r.tol, MaxIterations: r.maxIter, MaxTime: r.maxTime, Threads: max(r.threads, 0)}
	if f.Changed("grad-tol") && r.gradTol == 0 {
		s.GradTol = math.SmallestNonzeroFloat64 // 0 would mean the default
	}
	if f.Changed("tol") && r.tol == 0 {
		s.RelFTol = math.SmallestNonzeroFloat64
	}
	var badStarts error
	if !r.autoStarts {
		badStarts = f.atLeast("starts", float64(r.starts), 1)
	}
	return s, cmp.Or(f.atLeast("tol", r.tol, 0), badStarts, f.atLeast("threads", float64(r.threads), 0), f.atLeast("grad-tol", r.gradTol, 0),
		f.atLeast("max-iter", float64(r.maxIter), 0), f.atLeast("max-time", r.maxTime.Seconds(), 0))
}
