package job

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// Tucker has the options of that model.
type Tucker struct {
	Ranks       []int    // default: those of the start
	RelError    *float64 // in their place, the error that they are chosen to keep within
	Nonnegative bool
}

var tuckerInits = map[string]tucker.Init{"": tucker.SVD, "svd": tucker.SVD, "sequential-svd": tucker.SequentialSVD, "random": tucker.Random}

func (m *Tucker) otherFiles() (inputs []string, table string) { return nil, "" }

func (m *Tucker) check(f *Fit) error {
	const chosen = " cannot go with --rel-error, which chooses the ranks"
	switch _, known := tuckerInits[f.Search.Init]; {
	case f.Processes != nil:
		return errOnlyCP
	case !known:
		return Usagef("--init takes svd, sequential-svd or random, not %q", f.Search.Init)
	case m.RelError != nil && !(0 < *m.RelError && *m.RelError < 1):
		return Usagef("--rel-error must lie between 0 and 1, not %g", *m.RelError)
	case m.RelError != nil:
		return cmp.Or(refuseIf(len(m.Ranks) > 0, "--ranks"+chosen), refuseIf(f.Start.given(), "--start"+chosen))
	case len(m.Ranks) > 0 && slices.Min(m.Ranks) < 1:
		return Usagef("--ranks must be at least 1, not %s", strings.ReplaceAll(fmt.Sprint(m.Ranks), " ", ","))
	}
	return refuseIf(len(m.Ranks) == 0 && !f.Start.given(), "give the core's sizes with --ranks, or an error to meet with --rel-error")
}

type tuckerProblem struct {
	tensor  tensor.Tensor
	ranks   []int
	options tucker.Options
	problem *tucker.Problem
}

func (m *Tucker) load(f *Fit) (_ problem, data Dataset, err error) {
	s := f.Search
	p := &tuckerProblem{ranks: m.Ranks, options: tucker.Options{
		MaxRelError: valueOf(m.RelError), Nonnegative: m.Nonnegative,
		Init: tuckerInits[s.Init], Seed: s.Seed, Starts: s.starts(), AutoStarts: s.AutoStarts, Threads: s.Threads,
	}}
	var start tensorio.Model
	if f.Start.given() {
		if start, err = f.loadModel(f.Start, tensorio.Tucker, tensorio.CP); err != nil { // whose factors span subspaces too
			return nil, data, err
		}
	}
	if data, err = f.readTensor(); err != nil {
		return nil, data, err
	}
	p.tensor, p.options.Labels = data.Tensor, data.Labels
	if f.Start.given() {
		if start, err = data.alignWholeStart(start, &data.File, allModes(len(start.Factors))); err != nil {
			return nil, data, err
		}
		p.options.Start = &tucker.Model{Core: start.Core, Factors: start.Factors}
		if len(p.ranks) == 0 {
			p.ranks = ranksOf(start)
		}
	}
	return p, data, nil
}

func (p *tuckerProblem) prepare(ctx context.Context, settings optim.Settings) (values int, err error) {
	p.options.Settings = settings
	if p.problem, err = tucker.NewProblemContext(ctx, p.tensor, p.ranks, p.options); err != nil {
		return 0, err
	}
	return len(p.problem.Start()) - Missing(p.tensor), nil
}

func (p *tuckerProblem) saved(m tucker.Model) tensorio.Model {
	return tensorio.Model{Kind: tensorio.Tucker, Factors: m.Factors, Core: m.Core}
}

func (p *tuckerProblem) modelAt(x []float64) (tensorio.Model, error) {
	m, err := p.problem.Model(x)
	return p.saved(m), err
}

func (p *tuckerProblem) decompose(ctx context.Context, a optim.Accelerator) (decomposition, error) {
	r, err := p.problem.Decompose(ctx, a)
	model := p.saved(r.Model)
	report := Report{
		RelError: r.RelError, Warnings: r.Warnings, WarningKinds: r.WarningKinds, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest,
		Ranks: ranksOf(model),
	}
	return decomposition{run: r.Result, report: report, model: model, complete: completing(p.tensor, r.Model.Complete)}, err
}
