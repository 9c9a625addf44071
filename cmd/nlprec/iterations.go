package main

import (
	"cmp"
	"context"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/compare/suites"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

const iterationStarts = 3

var (
	mapMethods    = []string{"plain", "auto", "anderson", "nesterov", "squarem"}
	searchMethods = []string{"lbfgs", "ncg", "ngmres", "anderson-LS", "nesterov-LS"}
	formNames     = []string{suites.MapAlone: "q", suites.WithValue: "f", suites.WithGradient: "gradient"}
)

// iterationFlags are --iterations and the flags that need it.
type iterationFlags struct {
	on       bool
	formName string
	given    suites.Given // set by check
	names    []string
	size     int
}

func (it *iterationFlags) add(f flags) {
	f.BoolVar(&it.on, "iterations", false, "run slow iterations from other fields, and judge the answers")
	f.StringVar(&it.formName, "given", "q", "with --iterations, hand the methods `q|f|gradient`: the map alone, also f, or also its gradient")
	f.StringSliceVar(&it.names, "problems", nil, "with --iterations, the `NAMES` of the families (default: all that have what is given)")
	f.IntVar(&it.size, "size", 0, "with --iterations, the size `N` of the problems (default: each family's own)")
}

func (it *iterationFlags) check(f flags, data files) error {
	if !it.on {
		return f.refuse("needs --iterations", "given", "problems", "size")
	}
	if len(data) > 0 {
		return usagef("--iterations takes no FILE")
	}
	if it.given = suites.Given(slices.Index(formNames, it.formName)); it.given < 0 {
		return usagef("--given takes q, f or gradient, not %q", it.formName)
	}
	return cmp.Or(
		f.refuse("is for tensors, and cannot go with --iterations",
			append([]string{"suite", "rank", "ranks", "shape", "threads"}, inputFlagNames...)...),
		f.refuse("cannot go with --iterations, whose problems have their own tolerances on q(x) − x", "tol", "grad-tol", "rel-grad-tol", "grad-tol-per-var"),
		f.atLeast("size", float64(it.size), 1))
}

func (it *iterationFlags) methods() []string {
	if it.given == suites.WithGradient {
		return slices.Concat(mapMethods, searchMethods)
	}
	return mapMethods
}

func (it *iterationFlags) families() (chosen []iterations.Family, err error) {
	all := iterations.All()
	if len(it.names) == 0 {
		return all, nil
	}
	var known []string
	for _, family := range all {
		known = append(known, family.Name)
	}
	taken := make([]bool, len(all))
	for _, name := range it.names {
		i := slices.Index(known, strings.ToLower(strings.TrimSpace(name)))
		if i < 0 {
			return nil, usagef("there is no problem %q; the problems are %s", name, strings.Join(known, ", "))
		} else if taken[i] {
			return nil, usagef("--problems has %s twice", known[i])
		}
		chosen, taken[i] = append(chosen, all[i]), true
	}
	return chosen, nil
}

func (cmd *compareCommand) iterationProblems(s optim.Settings) (problems []compare.Problem, err error) {
	it := &cmd.iterations
	families, err := it.families()
	if err != nil {
		return nil, err
	}
	o := suites.IterationOptions{Families: families, Given: it.given, Size: it.size, Starts: cmp.Or(cmd.run.starts, iterationStarts), Seed: cmd.run.seed}
	if problems, err = suites.Iterations(o); err != nil {
		return nil, usagef("%v; change --size, or pick other --problems", err)
	}
	for i, family := range families {
		if len(it.names) > 0 && (i == len(problems) || problems[i].Name != family.Name) {
			return nil, usagef("%s has no %s, which --given asks for", family.Name, it.formName)
		}
	}
	for i := range problems {
		if problems[i].Settings.MaxTime = s.MaxTime; cmd.flags.Changed("max-iter") {
			problems[i].Settings.MaxIterations = s.MaxIterations
		}
	}
	return problems, nil
}

// checkMethodsSuit refuses a method that would fail on every problem for want of f
// or a gradient. Only a method knows what it needs, so each is tried on a small problem.
func checkMethodsSuit(ctx context.Context, methods []optim.Accelerator, given suites.Given) error {
	problems, err := suites.Iterations(suites.IterationOptions{Families: iterations.All()[:1], Given: given})
	if err != nil {
		return err
	}
	p, x0, err := problems[0].New(0)
	if err != nil {
		return err
	}
	for _, method := range methods {
		if _, err := optim.Minimize(context.WithoutCancel(ctx), p, x0, method, optim.Settings{MaxIterations: 1}); err != nil {
			return usagef("%v cannot run with --given %s: %v", method, formNames[given], err)
		}
	}
	return nil
}

// iterationPlots draws only what the methods were given.
func iterationPlots(given suites.Given) plotSet {
	plots := plotSet{
		measures: map[string]chart.Measure{"step": chart.StepNorm},
		against:  []compare.Cost{compare.Seconds, compare.Sweeps},
		profiles: []compare.Cost{compare.Seconds, compare.Sweeps},
	}
	if given >= suites.WithValue {
		plots.measures["f"], plots.profiles = chart.Excess, append(plots.profiles, compare.Evaluations)
	}
	if given == suites.WithGradient {
		plots.measures["gradient"] = chart.GradNorm
	}
	return plots
}
