package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// PARAFAC2 has the options of that model.
type PARAFAC2 struct {
	Rank        *int // default: that of the start
	Nonnegative bool
}

var parafac2Inits = map[string]parafac2.Init{"": 0, "svd": parafac2.SVD, "random": parafac2.Random}

func (m *PARAFAC2) otherFiles() (inputs []string, table string) { return nil, "" }

func (m *PARAFAC2) check(f *Fit) error {
	const complete = " does not apply: PARAFAC2 takes no missing cells"
	switch _, known := parafac2Inits[f.Search.Init]; {
	case f.Processes != nil:
		return errOnlyCP
	case !known:
		return Usagef("--init takes svd or random, not %q", f.Search.Init)
	}
	return cmp.Or(refuseIf(f.Output.Completed != "", "--completed"+complete), refuseIf(f.Input.Mask.given(), "--mask"+complete), checkRank(m.Rank, f.Start))
}

type parafac2Problem struct {
	input   *tensorio.Slices
	rows    []int // of each slice
	rank    int
	options parafac2.Options
	problem *parafac2.Problem
}

func (m *PARAFAC2) load(f *Fit) (_ problem, data Dataset, err error) {
	s := f.Search
	p := &parafac2Problem{rank: valueOf(m.Rank), options: parafac2.Options{
		Nonnegative: m.Nonnegative, Init: parafac2Inits[s.Init], Seed: s.Seed, Starts: s.starts(), AutoStarts: s.AutoStarts, Threads: s.Threads,
	}}
	var start tensorio.Model
	if f.Start.given() {
		if start, err = f.loadModel(f.Start, tensorio.PARAFAC2); err != nil {
			return nil, data, err
		}
	}
	in, err := f.Input.readSlices()
	if err != nil {
		return nil, data, err
	}
	p.input = in
	for _, slice := range in.Matrices {
		p.rows = append(p.rows, slice.RawMatrix().Rows)
	}
	size := fmt.Sprintf("%d slices of %d to %d rows and %d columns", len(p.rows), slices.Min(p.rows), slices.Max(p.rows), in.Matrices[0].RawMatrix().Cols)
	about := tensorio.File{Description: in.Description, Warnings: in.Warnings, ModeNames: in.ModeNames, Labels: [][]string{in.Names, nil, in.ColumnLabels}}
	data, p.options.Labels = f.Input.data(about, size), about.Labels
	if f.Start.given() {
		if start, err = data.alignWholeStart(start, in, []int{0, 2}); err != nil { // the slices do not share mode 1
			return nil, data, err
		}
		p.options.Start = &parafac2.Model{Weights: start.Weights, A: start.Factors[0], H: start.Factors[1], C: start.Factors[2]}
		p.rank = cmp.Or(p.rank, ranksOf(start)[0])
	}
	return p, data, nil
}

func (p *parafac2Problem) prepare(ctx context.Context, settings optim.Settings) (values int, err error) {
	p.options.Settings = settings
	if p.problem, err = parafac2.NewProblem(ctx, p.input.Matrices, p.rank, p.options); err != nil {
		return 0, err
	}
	values = len(p.problem.Start())
	for _, rows := range p.rows {
		values += p.rank * rows
	}
	return values, nil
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
	report := Report{
		RelError: r.RelError, Warnings: r.Warnings, WarningKinds: r.WarningKinds, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest,
		Weights: r.Model.Weights,
	}
	return decomposition{run: r.Result, report: report, model: p.saved(r.Model)}, err
}
