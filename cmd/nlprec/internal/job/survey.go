package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
)

// A Survey is the job of fitting CP at several ranks, to suggest one. [NewSurvey] gives it the defaults.
type Survey struct {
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
	return Survey{Objective: DefaultObjective(), Input: DefaultInput(), Search: search, Monitor: silent{}}
}

// A LoadedSurvey has all that its run needs.
type LoadedSurvey struct {
	Data    Dataset
	survey  Survey
	options cp.Options
}

// Load finds out all that can be known to be wrong before the run.
func (s Survey) Load() (*LoadedSurvey, error) {
	options, _, err := s.Objective.options(s.Search)
	if err := cmp.Or(s.Input.Check(), s.Search.Check(1), err, checkExtension("out", s.Table, ".csv"), checkPlot(s.Plot)); err != nil {
		return nil, err
	}
	if err := CheckPaths([]string{s.Table, s.Plot}, s.Input.Paths()); err != nil {
		return nil, err
	}
	s.Monitor.Begin(fmt.Sprint("reading ", s.Input.Files))
	data, err := s.Input.Read()
	if err != nil {
		return nil, err
	}
	options.Settings, options.Labels = s.Search.Settings(), data.Labels
	options.Settings.Observer = func(it optim.Iteration, _ []float64) error {
		s.Monitor.Observe(it)
		return nil
	}
	return &LoadedSurvey{data, s, options}, nil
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
	survey, err := cp.SurveyRanks(ctx, l.Data.Tensor, s.Ranks, method, l.options, done)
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
