package main

import (
	"fmt"
	"io"
	"strconv"
	"text/tabwriter"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/warning"
)

// A rankReport is what the command rank prints.
type rankReport struct {
	Suggested *int      `json:"suggested"` // null if no rank is sound
	Reason    string    `json:"reason"`
	Ranks     []rankRow `json:"ranks"`
}

type rankRow struct {
	Rank            int      `json:"rank"`
	RelError        float64  `json:"rel_error"`
	HeldOutError    *float64 `json:"held_out_error"`
	CoreConsistency *float64 `json:"core_consistency"`
	SplitHalf       *float64 `json:"split_half"`
	Starts          int      `json:"starts"`
	StartsAtBest    int      `json:"starts_at_best"`
	Cancels         bool     `json:"cancels"`
	Ridge           float64  `json:"ridge"`
	Status          string   `json:"status"`

	Deviance     float64        `json:"deviance,omitempty"`
	Warnings     []string       `json:"warnings,omitempty"`
	WarningKinds []warning.Kind `json:"warning_kinds,omitempty"`
}

func newRankReport(s cp.Survey) rankReport {
	known := func(v float64) *float64 {
		if !kernel.Finite(v) {
			return nil
		}
		return &v
	}
	r := rankReport{Reason: s.Reason}
	if s.Suggested > 0 {
		r.Suggested = &s.Suggested
	}
	for _, f := range s.Ranks {
		r.Ranks = append(r.Ranks, rankRow{
			Rank: f.Rank, RelError: f.RelError, HeldOutError: known(f.HeldOutError), CoreConsistency: known(f.CoreConsistency), SplitHalf: known(f.SplitHalf),
			Starts: len(f.StartErrors), StartsAtBest: f.StartsAtBest, Cancels: f.Cancels(), Ridge: f.Ridge, Status: f.Status.String(),
			Deviance: f.Deviance, Warnings: f.Warnings, WarningKinds: f.WarningKinds,
		})
	}
	return r
}

// rows returns the CSV table, where a check that was not made is empty.
func (r rankReport) rows() [][]string {
	rows := [][]string{{"rank", "rel_error", "held_out_error", "core_consistency", "split_half", "starts", "starts_at_best", "cancels", "ridge", "status", "suggested"}}
	for _, f := range r.Ranks {
		rows = append(rows, []string{
			strconv.Itoa(f.Rank), number(f.RelError), format(f.HeldOutError, "%v", ""), format(f.CoreConsistency, "%v", ""), format(f.SplitHalf, "%v", ""),
			strconv.Itoa(f.Starts), strconv.Itoa(f.StartsAtBest), strconv.FormatBool(f.Cancels), number(f.Ridge), f.Status,
			strconv.FormatBool(r.Suggested != nil && *r.Suggested == f.Rank),
		})
	}
	return rows
}

func format(v *float64, verb, unknown string) string {
	if v == nil {
		return unknown
	}
	return fmt.Sprintf(verb, *v)
}

func (r rankReport) print(w io.Writer) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "rank\terror\theld-out error\tcore consistency\tsplit-half\tstarts at best\tcancels\tstatus")
	for _, f := range r.Ranks {
		consistency, cancels, status := format(f.CoreConsistency, "%.1f%%", "-"), "no", f.Status
		if f.CoreConsistency != nil && *f.CoreConsistency < 0 {
			consistency = "below 0"
		}
		if f.Cancels {
			cancels = "yes"
		}
		if f.Ridge > 0 {
			status += ", ridge " + number(f.Ridge)
		}
		fmt.Fprintf(table, "%d\t%.5g\t%s\t%s\t%s\t%d of %d\t%s\t%s\n", f.Rank, f.RelError, format(f.HeldOutError, "%.5g", "-"),
			consistency, format(f.SplitHalf, "%.3f", "-"), f.StartsAtBest, f.Starts, cancels, status)
	}
	suggested := "none"
	if r.Suggested != nil {
		suggested = strconv.Itoa(*r.Suggested)
	}
	fmt.Fprintf(table, "\nsuggested rank: %s\n%s\n", suggested, r.Reason)
	return table.Flush()
}
