package main

import (
	"errors"
	"fmt"
	"io"
	"slices"
	"time"

	"github.com/spf13/pflag"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
)

// flags are those of one command, with its help text.
type flags struct {
	*pflag.FlagSet
	help      string
	afterward *[]func() // what is left to do once they are parsed
}

func newFlags(help string) flags {
	set := pflag.NewFlagSet("nlprec", pflag.ContinueOnError)
	set.SortFlags = false
	set.SetOutput(io.Discard)
	return flags{set, help, new([]func())}
}

// A helpRequest ends a command that was asked for its help, which is the request's text.
type helpRequest struct{ flags flags }

func (h helpRequest) Error() string {
	return fmt.Sprintf("%s\nFlags:\n%s", h.flags.help, h.flags.FlagUsagesWrapped(100))
}

// files are the FILE arguments of a command.
type files = job.Files

// parse gives the FILE arguments to the input.
func (f flags) parse(args []string, in *job.Input) error {
	switch err := f.Parse(args); {
	case errors.Is(err, pflag.ErrHelp):
		return helpRequest{f}
	case err != nil:
		return job.UsageError(err.Error())
	}
	for _, do := range *f.afterward {
		do()
	}
	in.Files = f.Args()
	return nil
}

// optional defines a flag whose option stays nil unless it is given.
func optional[T int | float64 | time.Duration](f flags, define func(string, T, string) *T, option **T, name, usage string) {
	value := define(name, 0, usage)
	*f.afterward = append(*f.afterward, func() {
		if f.Changed(name) {
			*option = value
		}
	})
}

// refuse returns an error if any of the named flags was given.
func (f flags) refuse(why string, names ...string) error {
	if i := slices.IndexFunc(names, f.Changed); i >= 0 {
		return usagef("--%s %s", names[i], why)
	}
	return nil
}

// atLeast returns an error if a flag was given a value below least, or none that is finite.
func (f flags) atLeast(name string, value float64, least int) error {
	if !f.Changed(name) {
		return nil
	}
	return job.AtLeast(name, &value, least)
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
	*v.auto = text == "auto"
	if *v.auto {
		text = "0"
	}
	return v.Value.Set(text)
}

const autoStartsHelp = "; auto goes on until the best fit has been found several times, up to 128"

func (f flags) addJSON(c *console) { f.BoolVar(&c.json, "json", false, "print one JSON object") }

const methodNames = "auto, plain, nesterov, anderson, shifted, squarem, ngmres, lbfgs, ncg, newton or a variant"

func (f flags) addMethod(s *job.Search) {
	f.StringVar(&s.Method, "method", s.Method, "the accelerator `NAME`: "+methodNames)
}

// addSearch adds the flags that say how runs start and end, with the defaults that s has.
func (f flags) addSearch(s *job.Search, startsHelp string) {
	f.IntVar(&s.Starts, "starts", s.Starts, "run from `N` starts"+startsHelp)
	f.allowAuto("starts", &s.AutoStarts)
	f.Uint64Var(&s.Seed, "seed", 0, "seed `N` of the random starts")
	optional(f, f.Float64, &s.GradTol, "grad-tol", "converge at gradient norm `T`, in the data's units (default: 1e-9 of its natural size)")
	optional(f, f.Float64, &s.Tol, "tol", "converge when an iteration changes f by a share of at most `T`; a slow stretch can meet this early")
	f.IntVar(&s.MaxIterations, "max-iter", s.MaxIterations, "end a run after `N` iterations")
	f.DurationVar(&s.MaxTime, "max-time", 0, "end each run after this `TIME`, such as 90s or 2h; every start, and every ridge or rank that is tried, is a run")
	f.IntVar(&s.Threads, "threads", 0, "use `N` threads (default: all processors)")
}

func (f flags) addTotalTime(s *job.Search, work, outcome string) {
	f.DurationVar(&s.MaxTotalTime, "max-total-time", 0, "end "+work+" after this `TIME`, with "+outcome)
}

// addInput adds the flags that say how to read the FILE.
func (f flags) addInput(in *job.Input) {
	o := &in.Options
	f.StringVar(&o.Var, "var", "", "read the array `NAME` of an .npz or .mat file")
	f.StringVar(&o.Layout, "layout", "", "a text's layout, `long|wide|matrix|coordinates`")
	f.StringVar(&o.Delimiter, "delimiter", "", "the character `C` between fields, or tab or space")
	f.StringVar(&o.Value, "value", "", "a table's `COLUMN` of values, by name or number")
	f.StringSliceVar(&o.Modes, "modes", nil, "a table's `COLUMNS` that become the modes")
	f.StringVar(&in.Absent, "absent", in.Absent, "cells that the file does not list are `zero|missing`")
	f.BoolVar(&o.NoValues, "no-values", false, "the file has no column of values; each row counts 1")
	f.IntSliceVar(&o.Shape, "shape", nil, "the `SIZES` of a coordinate file's modes")
	f.BoolVar(&o.ZeroBased, "zero-based", false, "indices count from 0")
	f.StringVar(&o.Decimal, "decimal", "", "the decimal `MARK`, . or ,")
	f.StringVar(&o.Encoding, "encoding", "", "the text's encoding `NAME`, such as windows-1252")
	f.StringVar(&in.Mask.Path, "mask", "", "a `FILE` with 1 at observed cells and 0 at missing ones, for the whole tensor or for each slice")
	f.BoolVar(&in.IgnoreLabels, "ignore-labels", false, "pair the data with a mask or a model by position, whatever their labels")
}

// inputFlagNames are those that only a FILE has a use for.
var inputFlagNames = []string{"var", "layout", "delimiter", "value", "modes", "absent", "no-values", "zero-based", "decimal", "encoding", "mask", "ignore-labels"}
