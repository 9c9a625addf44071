package main

import (
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/warning"
)

const rankHelp = `nlprec rank FILE --ranks 1-6: fit CP at several ranks, check each fit, and suggest a rank.

  nlprec rank data.npy --ranks 1-6
  nlprec rank data.mat --ranks 2,4,6-8 --nonneg --out ranks.csv --plot ranks.png

The held-out error is that in cells which were hidden from the fit. The core
consistency falls from 100% when the rank is too high. The split-half score, from 0
to 1, compares fits to the even and the odd slices of mode 0, if it has 10 or more.
`

type rankCommand struct {
	*console
	flags   flags
	input   inputFlags
	run     runFlags
	options cp.Options

	rankList, methodName, init, table, plot string
	json                                    bool
}

func runRank(ctx context.Context, c *console, args []string) error {
	f := newFlags(rankHelp)
	cmd := rankCommand{console: c, flags: f}
	f.StringVar(&cmd.rankList, "ranks", "1-6", "the `RANKS` to try, such as 1-6 or 2,4,6-8")
	addModelFlags(f, &cmd.options)
	f.StringVar(&cmd.methodName, "method", "auto", methodHelp)
	f.StringVar(&cmd.init, "init", "", cpInitHelp)
	cmd.run.add(f, 8)
	f.Lookup("starts").Usage += autoStartsHelp
	cmd.run.maxIter, f.Lookup("max-iter").DefValue = 1000, "1000"
	f.StringVar(&cmd.table, "out", "", "write the table to this CSV `FILE`")
	f.StringVar(&cmd.plot, "plot", "", "draw the checks in this `FILE`: .png, .svg or .pdf")
	f.BoolVar(&cmd.json, "json", false, "print one JSON object")
	cmd.input.add(f)
	data, err := f.parse(c, args)
	if err != nil {
		return err
	}
	ranks, method, err := cmd.checkFlags(data)
	if err == nil {
		err = checkOutputs([]string{cmd.table, cmd.plot}, cmd.input.paths(data))
	}
	if err != nil {
		return err
	}
	file, err := c.readInput(&cmd.input, data)
	if err != nil {
		return err
	}
	c.announce(data, file)

	ctx, stop := interruptible(ctx, false)
	defer stop()
	done := 0
	heading := func() string { return fmt.Sprintf("%s  rank %d  ", bar(done, len(ranks)), ranks[done]) }
	if show := c.status.follow(heading); c.status.terminal != nil {
		cmd.options.Settings.Observer = func(it optim.Iteration, _ []float64) error { show(it); return nil }
	}
	c.status.begin(heading())
	survey, err := cp.SurveyRanks(ctx, file.Tensor, ranks, method, cmd.options, func(cp.RankFit) { done++ })
	c.status.end()
	if errors.Is(err, context.Canceled) {
		c.warn(fmt.Sprintf("interrupted after %d of %d ranks", done, len(ranks)))
		err = errNotConverged
	}
	if done == 0 {
		return err
	}
	return cmp.Or(cmd.conclude(survey), err)
}

func (cmd *rankCommand) checkFlags(data files) (ranks []int, method optim.Accelerator, err error) {
	if len(data) == 0 {
		return nil, nil, errNoFile
	}
	if method, err = accel.Parse(cmd.methodName); err != nil {
		return nil, nil, usageError(err.Error())
	}
	if ranks, err = parseRanks(cmd.rankList); err != nil {
		return nil, nil, err
	}
	cmd.options.Settings, err = cmd.run.settings(cmd.flags)
	return ranks, method, cmp.Or(err, checkModelFlags(cmd.flags, &cmd.options, cmd.init, cmd.run), cmd.input.check(),
		cmd.flags.atLeast("max-iter", float64(cmd.run.maxIter), 1),
		checkExtension("out", cmd.table, ".csv"), checkExtension("plot", cmd.plot, ".png", ".svg", ".pdf"))
}

// parseRanks returns the ranks of a list such as 2,4,6-8, in order and once each.
func parseRanks(list string) (ranks []int, err error) {
	const most = 4096 // as in package cp
	for part := range strings.SplitSeq(list, ",") {
		from, to, isRange := strings.Cut(part, "-")
		if !isRange {
			to = from
		}
		low, lowErr := strconv.Atoi(strings.TrimSpace(from))
		high, highErr := strconv.Atoi(strings.TrimSpace(to))
		if lowErr != nil || highErr != nil || low < 1 || high < low || high > most {
			return nil, usagef("--ranks takes ranks from 1 to %d, such as 1-6 or 2,4,6-8, not %q", most, part)
		}
		for rank := low; rank <= high; rank++ {
			ranks = append(ranks, rank)
		}
		slices.Sort(ranks)
		ranks = slices.Compact(ranks)
	}
	return ranks, nil
}

// conclude prints and writes the survey.
func (cmd *rankCommand) conclude(survey cp.Survey) error {
	r := newRankReport(survey)
	var failures []error
	if cmd.table != "" {
		failures = append(failures, writeTable(cmd.table, r.rows()))
	}
	if cmd.plot != "" {
		figure, err := chart.Ranks(survey)
		if err == nil {
			err = figure.Save(cmd.plot)
		}
		failures = append(failures, err)
	}
	// Warnings about the data come again at every rank; those about a fit are in the table.
	lowest := survey.Ranks[0]
	for i, kind := range lowest.WarningKinds {
		if kind == warning.Undetermined || kind == warning.ConstantData || kind == warning.NegativeData {
			cmd.warn(lowest.Warnings[i])
		}
	}
	if cmd.json {
		return errors.Join(append(failures, json.NewEncoder(cmd.out).Encode(r))...)
	}
	return errors.Join(append(failures, r.print(cmd.out))...)
}
