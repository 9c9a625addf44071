package job

import (
	"fmt"
	"slices"
	"time"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/warning"
)

// A Report tells how a fit went.
type Report struct {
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
	Threshold       *float64       `json:"threshold,omitempty"`
	Outliers        []Cell         `json:"outliers,omitempty"` // the farthest first
	Ridge           *float64       `json:"ridge,omitempty"`
	ChoseRidge      bool           `json:"-"`
	Weights         []float64      `json:"-"`
	Ranks           []int          `json:"ranks,omitempty"`
	CoreConsistency *float64       `json:"core_consistency,omitempty"`
	FactorMatch     *float64       `json:"factor_match,omitempty"`
	Warnings        []string       `json:"warnings,omitempty"`
	WarningKinds    []warning.Kind `json:"warning_kinds,omitempty"`
}

// addRun completes the report.
func (r *Report) addRun(run optim.Result, method optim.Accelerator, took time.Duration) {
	if run.Status == optim.Stopped {
		run.Status = optim.IterationLimit // of 0
	}
	r.Method, r.Status, r.Converged = method.String(), run.Status.String(), run.Status.Converged()
	r.Iterations, r.Sweeps, r.Evaluations = run.Iterations, run.Sweeps, run.Evaluations
	r.F, r.GradNorm, r.Seconds, r.Kernel = run.F, run.GradNorm, took.Seconds(), kernel.Active().String()
	r.Starts = len(r.StartErrors)
	if r.Starts == 1 {
		r.StartErrors = nil
	}
}

var remedies = map[string]string{
	optim.IterationLimit.String(): "raise --max-iter, or go on from the model with --start",
	optim.TimeLimit.String():      "raise --max-time or --max-total-time, or go on from the model with --start",
	optim.Stalled.String():        "if the gradient is small, rounding allows no more, so raise --grad-tol; if not, try more starts",
	optim.Cancelled.String():      "the results are those of the best model so far",
}

// Advice says what to do about a run that did not converge, if there is anything to say.
func (r *Report) Advice() string {
	// Where there is no best fit, going on would not help, and the warning has the remedy.
	hopeless := slices.ContainsFunc(r.WarningKinds, func(k warning.Kind) bool {
		return k == warning.Cancelling || k == warning.Runaway || k == warning.NotAMixture
	})
	if remedy, ok := remedies[r.Status]; ok && (!hopeless || r.Status == optim.Cancelled.String()) {
		return fmt.Sprintf("not converged (%s): %s", r.Status, remedy)
	}
	return ""
}
