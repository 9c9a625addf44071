package job

import (
	"strconv"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/warning"
)

// A SurveyReport has the checks on each rank, and the one that is suggested.
type SurveyReport struct {
	Suggested *int         `json:"suggested"` // null if no rank is sound
	Reason    string       `json:"reason"`
	Ranks     []RankReport `json:"ranks"`
	WildCells []Cell       `json:"wild_cells,omitempty"`

	Interrupted bool `json:"-"`
}

// A RankReport is that of one rank. A check that was not made is nil.
type RankReport struct {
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

func newSurveyReport(s cp.Survey, labels [][]string) SurveyReport {
	known := func(v float64) *float64 {
		if !kernel.Finite(v) {
			return nil
		}
		return &v
	}
	r := SurveyReport{Reason: s.Reason, WildCells: labelCells(s.WildCells, labels)}
	if s.Suggested > 0 {
		r.Suggested = &s.Suggested
	}
	for _, f := range s.Ranks {
		r.Ranks = append(r.Ranks, RankReport{
			Rank: f.Rank, RelError: f.RelError, HeldOutError: known(f.HeldOutError), CoreConsistency: known(f.CoreConsistency), SplitHalf: known(f.SplitHalf),
			Starts: len(f.StartErrors), StartsAtBest: f.StartsAtBest, Cancels: f.Cancels(), Ridge: f.Ridge, Status: f.Status.String(),
			Deviance: f.Deviance, Warnings: f.Warnings, WarningKinds: f.WarningKinds,
		})
	}
	return r
}

// rows returns the CSV table, where a check that was not made is empty.
func (r SurveyReport) rows() [][]string {
	cell := func(v *float64) string {
		if v == nil {
			return ""
		}
		return number(*v)
	}
	rows := [][]string{{"rank", "rel_error", "held_out_error", "core_consistency", "split_half", "starts", "starts_at_best", "cancels", "ridge", "status", "suggested"}}
	for _, f := range r.Ranks {
		rows = append(rows, []string{
			strconv.Itoa(f.Rank), number(f.RelError), cell(f.HeldOutError), cell(f.CoreConsistency), cell(f.SplitHalf),
			strconv.Itoa(f.Starts), strconv.Itoa(f.StartsAtBest), strconv.FormatBool(f.Cancels), number(f.Ridge), f.Status,
			strconv.FormatBool(r.Suggested != nil && *r.Suggested == f.Rank),
		})
	}
	return rows
}

// DataWarnings returns the warnings that are about the data, and so come again at every rank.
func (r SurveyReport) DataWarnings() (warnings []string) {
	if len(r.Ranks) == 0 {
		return nil
	}
	lowest := r.Ranks[0]
	for i, kind := range lowest.WarningKinds {
		if kind == warning.Undetermined || kind == warning.ConstantData || kind == warning.NegativeData {
			warnings = append(warnings, lowest.Warnings[i])
		}
	}
	return warnings
}
