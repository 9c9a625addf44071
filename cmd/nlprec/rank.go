package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
	"text/tabwriter"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/problems/cp"
)

const rankHelp = `nlprec rank FILE --ranks 1-6: fit CP or PARAFAC2 at several ranks, check each fit, and suggest a rank.

  nlprec rank data.npy --ranks 1-6
  nlprec rank data.mat --ranks 2,4,6-8 --nonneg --out ranks.csv --plot ranks.png
  nlprec rank runs/ --ranks 1-4 --model parafac2

The held-out error is that in cells which were hidden from the fit. The split-half
score, from 0 to 1, compares fits to the even and the odd slices of mode 0, if it has
10 or more. The core consistency falls from 100% when the rank is too high, but also
when components overlap, so it counts least. Wild cells are named and left out.
`

func runRank(ctx context.Context, c *console, args []string) (err error) {
	f, survey := newFlags(rankHelp), job.NewSurvey()
	ranks := f.String("ranks", "1-6", "the `RANKS` to try, such as 1-6 or 2,4,6-8")
	f.StringVar(&survey.Model, "model", survey.Model, "the `MODEL` to fit: cp or parafac2")
	f.addSlicing(&survey.Slicing)
	f.addObjective(&survey.Objective)
	f.addMethod(&survey.Search)
	f.StringVar(&survey.Search.Init, "init", "", cpInitHelp)
	f.addSearch(&survey.Search, autoStartsHelp)
	f.addTotalTime(&survey.Search, "the survey", "the ranks that are finished")
	f.StringVar(&survey.Table, "out", "", "write the table to this CSV `FILE`")
	f.StringVar(&survey.Plot, "plot", "", "draw the checks in this `FILE`: .png, .svg or .pdf")
	f.addJSON(c)
	f.addInput(&survey.Input)
	if err := f.parse(args, &survey.Input); err != nil {
		return err
	}
	if survey.Ranks, err = parseRanks(*ranks); err != nil {
		return err
	}
	return c.survey(ctx, survey)
}

// survey runs the job, and prints its report.
func (c *console) survey(ctx context.Context, survey job.Survey) error {
	survey.Monitor = c
	loaded, err := survey.Load()
	if err != nil {
		return err
	}
	c.announce(loaded.Data)
	ctx, stop := interruptible(ctx, false)
	defer stop()
	done, total := 0, len(survey.Ranks)
	c.heading = func() string { return fmt.Sprintf("%s  rank %d  ", bar(done, total), survey.Ranks[done]) }
	c.Begin(c.heading())
	r, err := loaded.Run(ctx, func(cp.RankFit) { done++ })

	c.status.end()
	if r.Interrupted {
		c.Warn(fmt.Sprintf("interrupted after %d of %d ranks", done, total))
	}
	c.Warn(r.DataWarnings()...)
	if done > 0 && c.json {
		err = errors.Join(err, json.NewEncoder(c.out).Encode(r))
	} else if done > 0 {
		err = errors.Join(err, printSurvey(c.out, r))
	}
	if err == nil && r.Interrupted {
		return errNotConverged
	}
	return err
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

// format shows a check that was not made as a dash.
func format(v *float64, verb string) string {
	if v == nil {
		return "-"
	}
	return fmt.Sprintf(verb, *v)
}

func printSurvey(w io.Writer, r job.SurveyReport) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "rank\terror\theld-out error\tcore consistency\tsplit-half\tstarts at best\tcancels\tstatus")
	for _, f := range r.Ranks {
		consistency, cancels, status := format(f.CoreConsistency, "%.1f%%"), "no", f.Status
		if f.CoreConsistency != nil && *f.CoreConsistency < 0 {
			consistency = "below 0"
		}
		if f.Cancels {
			cancels = "yes"
		}
		if f.Ridge > 0 {
			status += fmt.Sprint(", ridge ", f.Ridge)
		}
		fmt.Fprintf(table, "%d\t%.5g\t%s\t%s\t%s\t%d of %d\t%s\t%s\n", f.Rank, f.RelError, format(f.HeldOutError, "%.5g"),
			consistency, format(f.SplitHalf, "%.3f"), f.StartsAtBest, f.Starts, cancels, status)
	}
	suggested := "none"
	if r.Suggested != nil {
		suggested = strconv.Itoa(*r.Suggested)
	}
	fmt.Fprintf(table, "\nsuggested rank: %s\n%s\n", suggested, r.Reason)
	if len(r.WildCells) > 0 {
		fmt.Fprintln(table, "\nwild cells, which lie far from what the others predict and were left out (correct them, hide them with --mask, or fit with --loss huber):")
		fmt.Fprint(table, listCells("  ", r.WildCells))
	}
	return table.Flush()
}
