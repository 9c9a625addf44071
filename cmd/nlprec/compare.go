package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/optim"
)

const compareHelp = `nlprec compare [FILE --rank R]: run several methods from the same starts, print a
table, and write CSV files and plots.

  nlprec compare                                    a generated 50×50×50 collinear tensor
  nlprec compare --shape 71,1000,900 --rank 5       another of that kind
  nlprec compare data.npy --rank 3 --starts 10      CP on your data
  nlprec compare data.npy --ranks 5,3,4             Tucker on your data
  nlprec compare --suite --methods auto,nesterov    the 60 problems of the Nesterov-ALS paper
  nlprec compare --iterations                       slow iterations from other fields; takes some minutes
  nlprec compare --iterations --given f --problems gmm-em,smacof --starts 10

A method's name after "gradient-", as in gradient-lbfgs, runs it with no ALS or HOOI.
`

var (
	usualMethods = []string{"plain", "auto", "nesterov", "anderson", "ngmres", "lbfgs", "ncg"}
	// The paper's first figure also shows what does not work.
	figureMethods = append(slices.Clip(usualMethods), "nesterov-SN", "gradient-nesterov")
)

type compareCommand struct {
	*console
	flags      flags
	input      job.Input
	search     job.Search
	iterations iterationFlags
	run        struct { // what the iterations take from the search
		starts int
		seed   uint64
	}

	rank              int
	ranks             []int
	suite             bool
	names, formats    []string
	dir, sweep        string
	relTol, perVarTol float64
}

func runCompare(ctx context.Context, c *console, args []string) error {
	f := newFlags(compareHelp)
	cmd := compareCommand{console: c, flags: f, input: job.DefaultInput(), search: job.DefaultSearch()}
	cmd.search.Starts = 0 // each kind of problem has its own default
	f.IntVar(&cmd.rank, "rank", 0, "fit CP with `R` components")
	f.IntSliceVar(&cmd.ranks, "ranks", nil, "fit Tucker with a core of these `SIZES`")
	f.addSweep(&cmd.sweep, "als, for all methods alike")
	f.BoolVar(&cmd.suite, "suite", false, "run the 60 collinear problems")
	cmd.iterations.add(f)
	f.StringSliceVar(&cmd.names, "methods", nil, "the `NAMES` of the methods, from "+methodNames+" (default "+strings.Join(usualMethods, ",")+"; with --iterations, those that suit --given)")
	f.StringVar(&cmd.dir, "out", "nlprec-compare", "write to this `DIR`")
	f.StringSliceVar(&cmd.formats, "format", []string{"png", "svg", "pdf"}, "the plots' `FORMATS`")
	f.addSearch(&cmd.search, fmt.Sprintf(" (default 5 with a FILE, %d with --iterations, else 1)", iterationStarts))
	f.Float64Var(&cmd.relTol, "rel-grad-tol", 0, "converge at `T` times the start's gradient norm")
	f.Float64Var(&cmd.perVarTol, "grad-tol-per-var", 0, "converge at gradient norm `T` times the number of variables (default 1e-9 with no FILE)")
	f.addInput(&cmd.input)
	if err := f.parse(args, &cmd.input); err != nil {
		return err
	}
	data := cmd.input.Files
	cmd.run.starts, cmd.run.seed = cmd.search.Starts, cmd.search.Seed
	settings, err := cmd.checkFlags(data)
	if err != nil {
		return err
	}
	methods, err := cmd.methods(data)
	if err != nil {
		return err
	}
	// The problems are made before there is anything to save, but make their starts later.
	starting, interrupt := context.WithCancel(ctx)
	defer interrupt()
	problems, err := cmd.problems(starting, data, settings)
	if err != nil {
		return err
	}
	if cmd.iterations.on {
		if err := checkMethodsSuit(ctx, methods, cmd.iterations.given); err != nil {
			return err
		}
	}
	if err := os.MkdirAll(cmd.dir, 0o777); err != nil {
		return err
	}
	if err := job.CheckPaths(cmd.outputs(), cmd.input.Paths()); err != nil {
		return err
	}

	ctx, stop := interruptible(ctx, false)
	defer stop()
	context.AfterFunc(ctx, interrupt)
	c.status.begin("comparing")
	results, runErr := compare.Run(ctx, problems, methods, compare.Options{Progress: func(done, total int, last compare.Record) {
		c.status.set(fmt.Sprintf("%s  %s  %s", bar(done, total), last.Problem, last.Method))
	}})
	c.status.end()
	if results == nil {
		return runErr
	}
	if err := cmd.conclude(results); err != nil || runErr == nil {
		return err
	}
	c.Warn("interrupted: the runs that were left count as failures")
	return errNotConverged
}

func (cmd *compareCommand) checkFlags(data files) (optim.Settings, error) {
	f, search := cmd.flags, cmd.search
	if !f.Changed("starts") {
		search.Starts = 1
	}
	settings := search.Settings()
	settings.RelGradTol, settings.GradTolPerVar = cmd.relTol, cmd.perVarTol
	err := cmp.Or(search.Check(1), cmd.iterations.check(f, data), f.atLeast("rank", float64(cmd.rank), 1),
		f.atLeast("rel-grad-tol", cmd.relTol, 0), f.atLeast("grad-tol-per-var", cmd.perVarTol, 0))
	if search.AutoStarts {
		err = cmp.Or(err, usagef("--starts needs a number here, since every method runs from the same starts"))
	}
	for _, format := range cmd.formats {
		if !slices.Contains([]string{"png", "svg", "pdf"}, format) {
			err = cmp.Or(err, usagef("--format takes png, svg and pdf, not %q", format))
		}
	}
	if len(data) == 0 {
		err = cmp.Or(err, f.refuse("needs a FILE", append([]string{"ranks"}, inputFlagNames...)...))
	} else if f.Changed("rank") == f.Changed("ranks") {
		err = cmp.Or(err, f.refuse("takes no FILE", "suite"), usagef("give either --rank for CP or --ranks for Tucker"))
	}
	if len(data) > 0 {
		err = cmp.Or(err, cmd.input.Check())
	}
	if cmd.iterations.on || f.Changed("ranks") {
		err = cmp.Or(err, f.refuse("is for CP", "sweep"))
	}
	if cmd.suite {
		err = cmp.Or(err, f.refuse("cannot go with --suite, whose problems are fixed", "rank", "ranks", "shape", "starts", "seed"))
	}
	return settings, err
}

func (cmd *compareCommand) methods(data files) (methods []optim.Accelerator, err error) {
	names := cmd.names
	switch {
	case len(names) > 0:
	case cmd.iterations.on:
		names = cmd.iterations.methods()
	case len(data) == 0 && !cmd.suite && !cmd.flags.Changed("shape"):
		names = figureMethods
	default:
		names = usualMethods
	}
	for _, name := range names {
		name, gradient := strings.CutPrefix(strings.ToLower(strings.TrimSpace(name)), "gradient-")
		method, err := accel.Parse(name)
		if err != nil {
			return nil, job.UsageError(err.Error())
		}
		if gradient && cmd.iterations.on {
			return nil, usagef("gradient-%v cannot go with --iterations, whose tolerance is on q(x) − x", method)
		} else if gradient {
			method = compare.Unpreconditioned(method)
		}
		if slices.Contains(methods, method) {
			return nil, usagef("--methods has %v twice", method)
		}
		methods = append(methods, method)
	}
	return methods, nil
}

// A plotSet says which figures a comparison gets.
type plotSet struct {
	measures          map[string]chart.Measure // by the start of their files' names
	against, profiles []compare.Cost
}

var tensorPlots = plotSet{
	measures: map[string]chart.Measure{"gradient": chart.GradNorm, "f": chart.Excess},
	against:  []compare.Cost{compare.Seconds, compare.Iterations},
	profiles: []compare.Cost{compare.Seconds, compare.Sweeps, compare.Evaluations},
}

// figures returns the way to draw each figure, by its name. Profiles need several cases.
func (cmd *compareCommand) figures(severalCases bool) map[string]func(compare.Results) (*chart.Figure, error) {
	plots, figures := tensorPlots, map[string]func(compare.Results) (*chart.Figure, error){}
	if cmd.iterations.on {
		plots = iterationPlots(cmd.iterations.given)
	}
	for name, measure := range plots.measures {
		for _, cost := range plots.against {
			figures[fmt.Sprintf("%s-%v", name, cost)] = func(r compare.Results) (*chart.Figure, error) {
				return chart.Convergence(r, r[0].Problem, 0, measure, cost)
			}
		}
	}
	for i := 0; i < len(plots.profiles) && severalCases; i++ {
		figures[fmt.Sprint("profile-", plots.profiles[i])] = func(r compare.Results) (*chart.Figure, error) { return chart.Profiles(r, plots.profiles[i]) }
	}
	return figures
}

// outputs returns every path that may be written.
func (cmd *compareCommand) outputs() (paths []string) {
	names := []string{"results.csv", "traces.csv"}
	for name := range cmd.figures(true) {
		for _, format := range slices.Compact(slices.Sorted(slices.Values(cmd.formats))) {
			names = append(names, name+"."+format)
		}
	}
	for _, name := range names {
		paths = append(paths, filepath.Join(cmd.dir, name))
	}
	return paths
}

// conclude prints and writes the results.
func (cmd *compareCommand) conclude(results compare.Results) error {
	reported := map[string]bool{context.Canceled.Error(): true, "": true}
	for _, r := range results {
		if !reported[r.Error] {
			cmd.Warn(fmt.Sprintf("%s failed on %s: %s", r.Method, r.Problem, r.Error))
		}
		reported[r.Error] = true
	}
	if _, err := fmt.Fprint(cmd.out, results); err != nil {
		return err
	}
	failures := []error{results.Save(cmd.dir)}
	for name, draw := range cmd.figures(len(results) > len(results.Methods())) {
		figure, err := draw(results)
		for i := 0; i < len(cmd.formats) && err == nil; i++ {
			err = figure.Save(filepath.Join(cmd.dir, name+"."+cmd.formats[i]))
		}
		failures = append(failures, err)
	}
	if err := errors.Join(failures...); err != nil {
		return err
	}
	fmt.Fprintln(cmd.log, "The tables and plots are in", cmd.dir)
	return nil
}
