package main

import (
	"fmt"
	"io"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/internal/dims"
)

func printReport(w io.Writer, r job.Report) error {
	var text strings.Builder
	line := func(name, value string) { fmt.Fprintf(&text, "%-18s%s\n", name, value) }
	line("method", r.Method)
	line("status", r.Status)
	if r.Ranks != nil {
		line("ranks", dims.Format(r.Ranks))
	}
	line("relative error", fmt.Sprintf("%.10g", r.RelError))
	if r.Deviance != nil {
		line("deviance", fmt.Sprintf("%.10g", *r.Deviance))
	}
	line("f", fmt.Sprintf("%.10g", r.F))
	line("gradient norm", fmt.Sprintf("%.3g", r.GradNorm))
	line("starts", describeStarts(r))
	if r.ChoseRidge && *r.Ridge == 0 {
		line("ridge", "none")
	} else if r.ChoseRidge {
		line("ridge", fmt.Sprintf("%v; --ridge %[1]v repeats this fit", *r.Ridge))
	}
	if r.Threshold != nil {
		line("Huber threshold", fmt.Sprintf("%.6g", *r.Threshold))
		line("outliers", fmt.Sprint(len(r.Outliers)))
		text.WriteString(listCells(strings.Repeat(" ", 18), r.Outliers))
	}
	if r.Weights != nil {
		line("component sizes", describeWeights(r.Weights))
	}
	if r.CoreConsistency != nil {
		line("core consistency", fmt.Sprintf("%.4g%%", *r.CoreConsistency))
	}
	if r.FactorMatch != nil {
		line("factor match", fmt.Sprintf("%.6f", *r.FactorMatch))
	}
	line("work", fmt.Sprintf("%d iterations, %d sweeps, %d evaluations", r.Iterations, r.Sweeps, r.Evaluations))
	line("time", fmt.Sprintf("%.3g s on the %s kernel", r.Seconds, r.Kernel))
	_, err := fmt.Fprint(w, text.String())
	return err
}

func describeStarts(r job.Report) string {
	if r.Starts == 1 {
		return "1; other minima may exist, which --starts auto looks for"
	}
	text := fmt.Sprintf("%d, of which %d reached this fit", r.Starts, r.StartsAtBest)
	if others := slices.Sorted(slices.Values(r.StartErrors))[r.StartsAtBest:]; len(others) > 0 {
		measure := "errors"
		if r.Deviance != nil {
			measure = "deviances"
		} else if r.Threshold != nil {
			measure = "Huber errors"
		}
		text += fmt.Sprintf("; the others ended, or were given up, at %s of %.5g to %.5g", measure, others[0], others[len(others)-1])
	}
	return text
}

// describeWeights lists each component's norm, four to a line.
func describeWeights(weights []float64) string {
	const shown, perLine = 24, 4
	var text strings.Builder
	for r, w := range weights[:min(len(weights), shown)] {
		if r > 0 && r%perLine == 0 {
			fmt.Fprintf(&text, "\n%18s", "")
		} else if r > 0 {
			text.WriteString("   ")
		}
		fmt.Fprintf(&text, "%d: %.5g", r, w)
	}
	if len(weights) > shown {
		fmt.Fprintf(&text, "   and %d more", len(weights)-shown)
	}
	return text.String()
}

// listCells gives a line to each of the first few.
func listCells(indent string, cells []job.Cell) string {
	const shown = 8
	var text strings.Builder
	for _, cell := range cells[:min(len(cells), shown)] {
		fmt.Fprintf(&text, "%sat index %v\n", indent, cell)
	}
	if len(cells) > shown {
		fmt.Fprintf(&text, "%sand %d more, which --json lists\n", indent, len(cells)-shown)
	}
	return text.String()
}
