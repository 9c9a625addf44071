package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"math"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/parafac2"
)

// A Survey is the job of fitting a model at several ranks, to suggest one. [NewSurvey] gives it the defaults.
type Survey struct {
	Model     string // cp or parafac2
	Slicing          // for the latter
	Ranks     []int
	Objective Objective
	Input     Input
	Search    Search
	Table     string // the path of a CSV file to write, if any
	Plot      string // likewise, of a figure
	Monitor   Monitor
}

// NewSurvey returns a survey that still needs its ranks and its input.
func NewSurvey() Survey {
	search := DefaultSearch()
	search.Starts, search.MaxIterations = 8, 1000
	return Survey{Model: "cp", Objective: DefaultObjective(), Input: DefaultInput(), Search: search, Monitor: silent{}}
}

// A LoadedSurvey has all that its run needs.
type LoadedSurvey struct {
	Data   Dataset
	survey Survey
	run    surveyRun
}

// A surveyRun is the model's own survey. Both models' have the same checks.
type surveyRun func(ctx context.Context, a optim.Accelerator, settings optim.Settings, done func(cp.RankFit)) (cp.Survey, error)

// Load finds out all that can be known to be wrong before the run.
func (s Survey) Load() (*LoadedSurvey, error) {
	load, err := s.chooseModel()
	if err := cmp.Or(s.Input.Check(), s.Search.Check(1), err, checkExtension("out", s.Table, ".csv"), checkPlot(s.Plot)); err != nil {
		return nil, err
	}
	if err := CheckPaths([]string{s.Table, s.Plot}, s.Input.Paths()); err != nil {
		return nil, err
	}
	s.Monitor.Begin(fmt.Sprint("reading ", s.Input.Files))
	data, run, err := load()
	if err != nil {
		return nil, err
	}
	return &LoadedSurvey{data, s, run}, nil
}

// chooseModel checks the model's options, and returns the way to read its data.
func (s Survey) chooseModel() (load func() (Dataset, surveyRun, error), err error) {
	o := s.Objective
	switch s.Model {
	case "cp":
		options, _, err := o.options(s.Search)
		return func() (Dataset, surveyRun, error) { return s.loadCP(options) },
			cmp.Or(err, refuseIf(s.Slicing != Slicing{}, "--slice-mode and --shift-mode need --model parafac2"))
	case "parafac2":
		options, err := (&PARAFAC2{Slicing: s.Slicing, Nonnegative: o.Nonnegative, Ridge: o.Ridge, AutoRidge: o.AutoRidge}).options(s.Search)
		onlyCP := o.Loss != DefaultObjective().Loss || len(o.NonnegativeModes) > 0 || len(o.Constraints) > 0 || o.Sweep != ""
		return func() (Dataset, surveyRun, error) { return s.loadPARAFAC2(options) },
			cmp.Or(err, refuseIf(onlyCP, "--loss, --nonneg-modes, --constraint and --sweep are for CP, not --model parafac2"))
	}
	return nil, Usagef("--model takes cp or parafac2, not %q", s.Model)
}

func (s Survey) loadCP(o cp.Options) (Dataset, surveyRun, error) {
	data, err := s.Input.Read()
	return data, func(ctx context.Context, a optim.Accelerator, settings optim.Settings, done func(cp.RankFit)) (cp.Survey, error) {
		o.Settings, o.Labels = settings, data.Labels
		return cp.SurveyRanks(ctx, data.Tensor, s.Ranks, a, o, done)
	}, err
}

func (s Survey) loadPARAFAC2(o parafac2.Options) (Dataset, surveyRun, error) {
	input, err := s.Input.readSlices(s.Slicing)
	if err != nil {
		return Dataset{}, nil, err
	}
	data := s.Input.describeSlices(input)
	return data, func(ctx context.Context, a optim.Accelerator, settings optim.Settings, done func(cp.RankFit)) (cp.Survey, error) {
		var fits []cp.RankFit
		o.Settings, o.Labels = settings, data.Labels
		survey, err := parafac2.SurveyRanks(ctx, input.Matrices, s.Ranks, a, o, func(f parafac2.RankFit) {
			fits = append(fits, cp.RankFit{Rank: f.Rank, HeldOutError: f.HeldOutError, SplitHalf: f.SplitHalf, CoreConsistency: math.NaN(), Result: cp.Result{
				Result: f.Result.Result, RelError: f.RelError, Ridge: f.Ridge, Warnings: f.Warnings, WarningKinds: f.WarningKinds, StartErrors: f.StartErrors, StartsAtBest: f.StartsAtBest,
			}})
			if done != nil {
				done(fits[len(fits)-1])
			}
		})
		return cp.Survey{Ranks: fits, Suggested: survey.Suggested, Reason: survey.Reason, WildCells: survey.WildCells}, err
	}, nil
}

// Run calls done, unless it is nil, after each rank. If ctx ends or the time for all runs passes, that is no error. The
// report has the ranks that were finished, even beside an error.
func (l *LoadedSurvey) Run(ctx context.Context, done func(cp.RankFit)) (SurveyReport, error) {
	s := &l.survey
	method, err := accel.Parse(s.Search.Method)
	if err != nil {
		return SurveyReport{}, err
	}
	ctx, release := s.Search.limit(ctx)
	defer release()
	settings := s.Search.Settings()
	settings.Observer = func(it optim.Iteration, _ []float64) error {
		s.Monitor.Observe(it)
		return nil
	}
	survey, err := l.run(ctx, method, settings, done)
	report := newSurveyReport(survey, l.Data.Labels)
	if errors.Is(err, context.Canceled) {
		report.Interrupted, err = true, nil
	}
	if len(survey.Ranks) == 0 {
		return report, err
	}
	if s.Table != "" {
		err = errors.Join(err, writeTable(s.Table, report.rows()))
	}
	if s.Plot != "" {
		err = errors.Join(err, plotRanks(s.Plot, survey))
	}
	return report, err
}

func plotRanks(path string, survey cp.Survey) error {
	figure, err := chart.Ranks(survey)
	if err != nil {
		return err
	}
	return figure.Save(path)
}
