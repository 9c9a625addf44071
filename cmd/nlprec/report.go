package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/warning"
)

// A report is what a fit prints.
type report struct {
	Method      string  `json:"method"`
	Status      string  `json:"status"`
	Converged   bool    `json:"converged"`
	Iterations  int     `json:"iterations"`
	Sweeps      int     `json:"sweeps"`
	Evaluations int     `json:"evaluations"`
	F           float64 `json:"f"`
	GradNorm    float64 `json:"grad_norm"`
	RelError    float64 `json:"rel_error"`
	Seconds     float64 `json:"seconds"`
	Kernel      string  `json:"kernel"`

	Starts       int       `json:"starts"`
	StartsAtBest int       `json:"starts_at_best"`
	StartErrors  []float64 `json:"start_errors,omitempty"` // of several

	Deviance        *float64       `json:"deviance,omitempty"`
	Ridge           *float64       `json:"ridge,omitempty"`
	Weights         []float64      `json:"-"`
	Ranks           []int          `json:"ranks,omitempty"`
	CoreConsistency *float64       `json:"core_consistency,omitempty"`
	FactorMatch     *float64       `json:"factor_match,omitempty"`
	Warnings        []string       `json:"warnings,omitempty"`
	WarningKinds    []warning.Kind `json:"warning_kinds,omitempty"`
}

// conclude completes the report of the run that began at the given time. An interrupt is no error.
func (f *fit) conclude(r *report, result optim.Result, began time.Time, runErr error) error {
	r.Seconds = (time.Since(began) - f.writing).Seconds()
	if result.Status == optim.Stopped {
		result.Status = optim.IterationLimit // of 0
	}
	r.Method, r.Status, r.Converged = f.method.String(), result.Status.String(), result.Status.Converged()
	r.Iterations, r.Sweeps, r.Evaluations = result.Iterations, result.Sweeps, result.Evaluations
	r.F, r.GradNorm, r.Kernel, r.Starts = result.F, result.GradNorm, kernel.Active().String(), len(r.StartErrors)
	if r.Starts == 1 {
		r.StartErrors = nil
	}
	if errors.Is(runErr, context.Canceled) && kernel.Finite(result.F) {
		return nil
	}
	return runErr
}

var advice = map[string]string{
	optim.IterationLimit.String(): "raise --max-iter, or go on from the model with --start",
	optim.TimeLimit.String():      "raise --max-time, or go on from the model with --start",
	optim.Stalled.String():        "the tolerance is probably below what rounding allows; raise --grad-tol",
	optim.Cancelled.String():      "the results are those of the best model so far",
}

func (f *fit) print(r report) error {
	f.status.end()
	f.warn(r.Warnings...)
	// Where there is no best fit, going on would not help, and the warning has the remedy.
	hopeless := slices.Contains(r.WarningKinds, warning.Cancelling) || slices.Contains(r.WarningKinds, warning.Runaway)
	if remedy, ok := advice[r.Status]; ok && (!hopeless || r.Status == optim.Cancelled.String()) {
		f.warn(fmt.Sprintf("not converged (%s): %s", r.Status, remedy))
	}
	if f.json {
		return json.NewEncoder(f.out).Encode(r)
	}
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
	line("starts", r.describeStarts())
	if f.choosesRidge && *r.Ridge == 0 {
		line("ridge", "none")
	} else if f.choosesRidge {
		line("ridge", fmt.Sprintf("%s; --ridge %[1]s repeats this fit", number(*r.Ridge)))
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
	_, err := fmt.Fprint(f.out, text.String())
	return err
}

func (r report) describeStarts() string {
	if r.Starts == 1 {
		return "1; other minima may exist, which --starts auto looks for"
	}
	text := fmt.Sprintf("%d, of which %d reached this fit", r.Starts, r.StartsAtBest)
	if others := slices.Sorted(slices.Values(r.StartErrors))[r.StartsAtBest:]; len(others) > 0 {
		measure := "errors"
		if r.Deviance != nil {
			measure = "deviances"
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

// verdict is the command's result once all is written.
func (r report) verdict(err error) error {
	if err == nil && !r.Converged {
		return errNotConverged
	}
	return err
}
