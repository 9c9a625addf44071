package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// PARAFAC2 has the options of that model. Its own modes are the slices, their rows and the columns, whatever the Slicing.
type PARAFAC2 struct {
	Slicing
	Rank        *int // default: that of the start
	Nonnegative bool
	Ridge       float64
	AutoRidge   bool
	Fixed       []int // the modes that stay as they are in the start

	Match      Source[tensorio.Model] // to report the factor match score against
	MatchModes []int                  // default: the slices and the columns
}

func (m *PARAFAC2) otherFiles() (inputs []string, table string) {
	return tensorio.ModelPaths(m.Match.Path), ""
}

// options checks m and the kind of start, and returns all options but the settings.
func (m *PARAFAC2) options(s Search) (parafac2.Options, error) {
	init, known := map[string]parafac2.Init{"": 0, "svd": parafac2.SVD, "random": parafac2.Random}[s.Init]
	return parafac2.Options{
		Nonnegative: m.Nonnegative, Ridge: m.Ridge, AutoRidge: m.AutoRidge, Fixed: m.Fixed,
		Init: init, Seed: s.Seed, Starts: s.starts(), AutoStarts: s.AutoStarts, Threads: s.Threads,
	}, cmp.Or(refuseIf(!known, fmt.Sprintf("--init takes svd or random, not %q", s.Init)), AtLeast("ridge", &m.Ridge, 0), m.Slicing.check())
}

func (m *PARAFAC2) check(f *Fit) error {
	if f.Processes != nil {
		return errOnlyCP
	}
	_, err := m.options(f.Search)
	return cmp.Or(err, checkRank(m.Rank, f.Start),
		refuseIf(len(m.MatchModes) > 0 && !m.Match.given(), "--match-modes needs --match"),
		refuseIf(slices.Contains(m.MatchModes, 1), "--match-modes takes 0 for the slices and 2 for the columns; in mode 1, each slice has a factor of its own"),
		refuseIf(len(m.Fixed) > 0 && !f.Start.given(), "--fix needs --start"))
}

type parafac2Problem struct {
	asked   *PARAFAC2
	input   *tensorio.Slices
	rank    int
	options parafac2.Options
	match   cp.Model
	problem *parafac2.Problem
}

func (m *PARAFAC2) load(f *Fit) (_ problem, data Dataset, err error) {
	p := &parafac2Problem{asked: m, rank: valueOf(m.Rank)}
	var start, match tensorio.Model
	p.options, err = m.options(f.Search)
	if err == nil && f.Start.given() {
		start, err = f.loadModel(f.Start, tensorio.PARAFAC2)
	}
	if err == nil && m.Match.given() {
		match, err = f.loadModel(m.Match, tensorio.PARAFAC2)
	}
	if err == nil {
		p.input, err = f.Input.readSlices(m.Slicing)
	}
	if err == nil && slices.Contains(m.Fixed, 2) {
		p.input, err = p.input.AlignTo(start)
		err = adviseOnLabels(err)
	}
	if err != nil {
		return nil, data, err
	}
	data = f.Input.describeSlices(p.input)
	p.options.Labels = data.Labels
	if f.Start.given() {
		err = p.setStart(start, &data)
	}
	if err == nil && m.Match.given() {
		p.match, err = alignMatch(m.Match, match, p.input, p.matchModes())
	}
	return p, data, err
}

func (p *parafac2Problem) setStart(start tensorio.Model, data *Dataset) (err error) {
	fixed := p.asked.Fixed
	scoring := len(fixed) > 0 && !slices.Contains(fixed, 0)
	modes := []int{0, 2} // the slices do not share mode 1
	if scoring {
		modes = []int{2}
	} else if len(fixed) > 0 {
		_, err = start.AlignTo(p.input, 0)
	}
	if err != nil {
		return fmt.Errorf("--fix: %w", adviseOnLabels(err))
	}
	if start, err = data.alignWholeStart(start, p.input, modes); err != nil {
		return err
	}
	p.rank = cmp.Or(p.rank, ranksOf(start)[0])
	p.options.Start = &parafac2.Model{Weights: start.Weights, A: start.Factors[0], H: start.Factors[1], C: start.Factors[2]}
	if scoring {
		p.options.Start.A = nil
	}
	return nil
}

func (p *parafac2Problem) matchModes() []int {
	if len(p.asked.MatchModes) == 0 {
		return []int{0, 2}
	}
	return p.asked.MatchModes
}

func (p *parafac2Problem) prepare(ctx context.Context, settings optim.Settings) (values int, err error) {
	p.options.Settings = settings
	if p.problem, err = parafac2.NewProblem(ctx, p.input.Matrices, p.rank, p.options); err != nil {
		return 0, err
	}
	rows := p.rank + p.input.Matrices[0].RawMatrix().Cols
	for _, slice := range p.input.Matrices {
		rows += 1 + slice.RawMatrix().Rows
	}
	return p.rank * rows, nil
}

func (p *parafac2Problem) saved(m parafac2.Model) tensorio.Model {
	if m.A == nil {
		return tensorio.Model{}
	}
	return tensorio.Model{Kind: tensorio.PARAFAC2, Weights: m.Weights, Factors: []*mat.Dense{m.A, m.H, m.C}, Slices: m.Slices, SliceLabels: p.input.RowLabels}
}

func (p *parafac2Problem) modelAt(x []float64) (tensorio.Model, error) {
	m, err := p.problem.Model(x)
	return p.saved(m), err
}

func (p *parafac2Problem) decompose(ctx context.Context, a optim.Accelerator) (decomposition, error) {
	r, err := p.problem.Decompose(ctx, a)
	d := decomposition{run: r.Result, model: p.saved(r.Model), report: Report{
		RelError: r.RelError, Warnings: r.Warnings, WarningKinds: r.WarningKinds, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest,
		Ridge: &r.Ridge, ChoseRidge: p.asked.AutoRidge, Weights: r.Model.Weights,
	}}
	d.complete = func() (*tensor.Dense, error) { return p.asked.complete(p.input.Matrices, r.Model) }
	if p.asked.Match.given() {
		d.diagnose = func(report *Report) error {
			return report.addMatch(cp.Model{Factors: d.model.Factors, Weights: r.Model.Weights}, p.match, p.matchModes())
		}
	}
	return d, err
}
