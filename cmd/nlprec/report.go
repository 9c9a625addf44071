package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
)

// A report is what cp and tucker print.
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

	Ranks           []int    `json:"ranks,omitempty"`
	CoreConsistency *float64 `json:"core_consistency,omitempty"`
	FactorMatch     *float64 `json:"factor_match,omitempty"`
	Warnings        []string `json:"warnings,omitempty"`
}

// newReport ends the run that began at the given time. An interrupt is no error.
func (f *fit) newReport(result optim.Result, relError float64, warnings []string, began time.Time, runErr error) (report, error) {
	seconds := (time.Since(began) - f.writing).Seconds()
	f.status.clear()
	if result.Status == optim.Stopped {
		result.Status = optim.IterationLimit // of 0
	}
	if errors.Is(runErr, context.Canceled) {
		runErr = nil
	}
	return report{
		Method: f.method.String(), Status: result.Status.String(), Converged: result.Status.Converged(),
		Iterations: result.Iterations, Sweeps: result.Sweeps, Evaluations: result.Evaluations,
		F: result.F, GradNorm: result.GradNorm, RelError: relError,
		Seconds: seconds, Kernel: kernel.Active().String(), Warnings: warnings,
	}, runErr
}

var advice = map[string]string{
	optim.IterationLimit.String(): "raise --max-iter, or go on from the model with --start",
	optim.TimeLimit.String():      "raise --max-time, or go on from the model with --start",
	optim.Stalled.String():        "the tolerance is probably below what rounding allows; raise --grad-tol",
	optim.Cancelled.String():      "the results are those of the best model so far",
}

func (f *fit) print(r report) error {
	f.warn(r.Warnings...)
	if remedy, ok := advice[r.Status]; ok {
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
	line("f", fmt.Sprintf("%.10g", r.F))
	line("gradient norm", fmt.Sprintf("%.3g", r.GradNorm))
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

// verdict is the command's result once all is written.
func (r report) verdict(err error) error {
	if err == nil && !r.Converged {
		return errNotConverged
	}
	return err
}
