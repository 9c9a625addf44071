package serve

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
)

// A fitRequest is for one of three models. Options are decoded straight into the job's
// own structs, so a new one needs no code here unless it is an array or a model.
type fitRequest struct {
	CP       *job.CP
	Tucker   *job.Tucker
	PARAFAC2 *job.PARAFAC2

	Input        input
	Search       job.Search
	Output       job.Output
	Start, Match *model
	Weights      *cells
	WeightsPath  string
	Influence    bool
}

// UnmarshalJSON gives the job's defaults to the options that are left out.
func (r *fitRequest) UnmarshalJSON(text []byte) error {
	type fields fitRequest
	*r = fitRequest{Search: job.DefaultSearch()}
	return decode(text, (*fields)(r))
}

type fitResult struct {
	Model     *model
	Report    job.Report
	Influence [][2]*array // each mode's shares of the residual, and its leverages
	Trace     *array      // a row for each iteration
	Remarks   []string    // on the data and the files
	Advice    string      // for a fit that has not converged
}

// job overwrites every source in the options, since JSON cannot make a sound one.
func (r *fitRequest) job(c *call) (job.Fit, error) {
	in, inputErr := c.input(r.Input)
	start, startErr := c.model("start", r.Start)
	match, matchErr := c.model("match", r.Match)
	weights, weightsErr := c.file("weights", r.Weights)
	fit := job.Fit{Input: in, Search: r.Search, Output: r.Output, Monitor: &c.monitor}
	fit.Start.Value = start
	switch {
	case r.CP != nil:
		r.CP.Loss = cmp.Or(r.CP.Loss, job.DefaultObjective().Loss)
		r.CP.Match.Value, r.CP.Weights.Value, r.CP.Weights.Path = match, weights, r.WeightsPath
		fit.Model = r.CP
	case r.Tucker != nil:
		fit.Model = r.Tucker
	case r.PARAFAC2 != nil:
		r.PARAFAC2.Match.Value = match
		fit.Model = r.PARAFAC2
	default:
		return fit, errors.New("the request names no model")
	}
	return fit, errors.Join(inputErr, startErr, matchErr, weightsErr)
}

func (r *fitRequest) run(ctx context.Context, c *call) (*fitResult, error) {
	fit, err := r.job(c)
	if err != nil {
		return nil, err
	}
	loaded, err := fit.Load()
	if err != nil {
		return nil, err
	}
	found, err := loaded.Run(ctx)
	if err != nil {
		return nil, err
	}
	if found == nil {
		return nil, errors.New("the fit has found no model")
	}
	result := &fitResult{
		Model: c.returnModel(found.Model), Report: found.Report, Advice: found.Report.Advice(),
		Remarks: slices.Concat(loaded.Data.Warnings, c.monitor.warnings),
	}
	if r.Output.KeepsTrace {
		result.Trace = c.returnTrace(found.Trace)
	}
	for mode := 0; r.Influence && mode < len(found.Model.Factors); mode++ {
		shares, leverages, err := loaded.Influence(found.Model, mode)
		if err != nil {
			return nil, err
		}
		result.Influence = append(result.Influence, [2]*array{c.returnVector(shares), c.returnVector(leverages)})
	}
	return result, nil
}

// returnTrace has the columns of the command's --trace.
func (c *call) returnTrace(trace []optim.Iteration) *array {
	const columns = 6
	rows := make([]float64, 0, columns*len(trace))
	for _, it := range trace {
		rows = append(rows, float64(it.Index), it.Elapsed.Seconds(), it.F, it.GradNorm, float64(it.Sweeps), float64(it.Evaluations))
	}
	return c.returnArray(rows, len(trace), columns)
}

// A surveyRequest is for the choice of a rank.
type surveyRequest struct {
	job.Survey
	Input input // which hides the job's
}

// UnmarshalJSON gives the job's defaults to the options that are left out.
func (r *surveyRequest) UnmarshalJSON(text []byte) error {
	type fields surveyRequest
	*r = surveyRequest{Survey: job.NewSurvey()}
	return decode(text, (*fields)(r))
}

type surveyResult struct {
	Report      job.SurveyReport
	Remarks     []string
	Interrupted bool
}

func (r *surveyRequest) run(ctx context.Context, c *call) (_ *surveyResult, err error) {
	survey := r.Survey
	survey.Monitor = &c.monitor
	if survey.Input, err = c.input(r.Input); err != nil {
		return nil, err
	}
	loaded, err := survey.Load()
	if err != nil {
		return nil, err
	}
	finished := 0
	report, err := loaded.Run(ctx, func(cp.RankFit) {
		finished++
		c.monitor.head(fmt.Sprintf("%d of %d ranks done  ", finished, len(survey.Ranks)))
	})
	remarks := slices.Concat(loaded.Data.Warnings, report.DataWarnings(), c.monitor.warnings)
	return &surveyResult{report, remarks, report.Interrupted}, err
}
