package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"strconv"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/csvtext"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// An Objective is what a CP model minimises, under which constraints, and by which sweep.
type Objective struct {
	Loss             string // a name, or huber=THRESHOLD
	Nonnegative      bool
	NonnegativeModes []int
	Constraints      []string // each MODE:NAME[=STRENGTH]
	Ridge            float64
	AutoRidge        bool
	Sweep            string // empty for the one that suits the method and the data
}

// ParseSweep returns the sweep of a name.
func ParseSweep(name string) (cp.Sweep, error) {
	sweep, known := map[string]cp.Sweep{"": {}, "als": cp.ALS(), "two-level": cp.TwoLevel(accel.Auto{})}[name]
	if !known {
		return sweep, Usagef("--sweep takes als or two-level, not %q", name)
	}
	return sweep, nil
}

// DefaultObjective returns plain least squares.
func DefaultObjective() Objective { return Objective{Loss: losses[0].name} }

// options checks o and the kind of start, and returns all options but the settings.
func (o Objective) options(s Search) (cp.Options, loss, error) {
	init, known := map[string]cp.Init{"": 0, "random": cp.Random, "svd": cp.SVD}[s.Init]
	if !known {
		return cp.Options{}, loss{}, Usagef("--init takes random or svd, not %q", s.Init)
	}
	l, err := chooseLoss(o.Loss)
	if err == nil && !l.takesRidge && (o.AutoRidge || o.Ridge != 0) {
		err = Usagef("--ridge cannot go with --loss %s, whose components do not cancel", l.name)
	}
	sweep, sweepErr := ParseSweep(o.Sweep)
	constraints, constraintErr := parseConstraints(o.Constraints)
	return cp.Options{
		Sweep: sweep, Loss: l.option, Threshold: l.threshold, Constraints: constraints,
		Nonnegative: o.Nonnegative, NonnegativeModes: o.NonnegativeModes, Ridge: o.Ridge, AutoRidge: o.AutoRidge,
		Init: init, Seed: s.Seed, Starts: s.starts(), AutoStarts: s.AutoStarts, Threads: s.Threads,
	}, l, cmp.Or(err, sweepErr, constraintErr, AtLeast("ridge", &o.Ridge, 0))
}

// CP has the options of that model.
type CP struct {
	Objective
	Rank    *int                  // default: that of the start
	Fixed   []int                 // the modes that stay as they are in the start
	Weights Source[tensorio.File] // of the cells; they meet the data as a mask does

	CoreConsistency bool
	Match           Source[tensorio.Model] // to report the factor match score against
	MatchModes      []int
	Influence       string // the path of a table of each slice's share of the residual, and its leverage
}

func (m *CP) otherFiles() (inputs []string, table string) {
	return append(tensorio.ModelPaths(m.Match.Path), m.Weights.Path), m.Influence
}

func (m *CP) check(f *Fit) error {
	options, _, err := m.options(f.Search)
	shared := f.Processes != nil
	return cmp.Or(err, checkExtension("influence", m.Influence, ".csv"), checkRank(m.Rank, f.Start),
		refuseIf(len(m.MatchModes) > 0 && !m.Match.given(), "--match-modes needs --match"),
		refuseIf(len(m.Fixed) > 0 && !f.Start.given(), "--fix needs --start"),
		refuseIf(shared && f.Output.Completed != "", "--completed is not supported with --mpi"),
		refuseIf(shared && m.Weights.given(), "--weights is not supported with --mpi"),
		refuseIf(shared && m.CoreConsistency, "--core-consistency is not supported with --mpi"),
		refuseIf(shared && m.Influence != "", "--influence is not supported with --mpi"),
		refuseIf(shared && options.Init == cp.SVD, "--init svd is not supported with --mpi"))
}

type cpProblem struct {
	asked   *CP
	monitor Monitor
	data    Dataset
	rank    int
	options cp.Options
	loss    loss
	match   cp.Model
	problem *cp.Problem
}

func (m *CP) load(f *Fit) (_ problem, _ Dataset, err error) {
	p := &cpProblem{asked: m, monitor: f.Monitor, rank: valueOf(m.Rank)}
	if p.options, p.loss, err = m.options(f.Search); err != nil {
		return nil, Dataset{}, err
	}
	if f.Processes != nil {
		p.options.Reducer, p.options.Threads = f.Processes, cmp.Or(p.options.Threads, 1)
	}
	var start, match tensorio.Model
	if f.Start.given() {
		start, err = f.loadModel(f.Start, p.loss.kind)
	}
	if err == nil && m.Match.given() {
		match, err = f.loadModel(m.Match, cpKinds()...)
	}
	if err == nil {
		p.data, err = f.readTensor()
	}
	if err == nil && f.Start.given() {
		err = p.setStart(start)
	}
	if err == nil && m.Match.given() {
		modes := m.MatchModes
		if len(modes) == 0 {
			modes = allModes(len(p.data.Tensor.Shape()))
		}
		p.match, err = alignMatch(m.Match, match, &p.data.File, modes)
	}
	if err == nil && m.Weights.given() {
		p.options.Weights, err = meet(f.Input, m.Weights, p.data.Spread)
	}
	return p, p.data, err
}

// setStart leaves out the factors that are not for the data's indices, such as that of other samples.
func (p *cpProblem) setStart(start tensorio.Model) (err error) {
	fixed := p.asked.Fixed
	scoring := len(fixed) > 0
	if scoring {
		if start, err = p.data.alignToFixed(start, fixed); err != nil {
			return fmt.Errorf("--fix: %w", adviseOnLabels(err))
		}
	}
	modes := allModes(len(start.Factors))
	start, unfit, err := alignStart(start, &p.data.File, modes)
	if err != nil {
		return err
	}
	p.rank = cmp.Or(p.rank, ranksOf(start)[0])
	for _, mode := range modes {
		switch why := unfit[mode]; {
		case why == nil:
		case scoring:
			start.Factors[mode] = nil
		case errors.Is(why, tensorio.ErrLabels):
			start.Factors[mode] = nil
			p.data.warnf("--start: %v", adviseOnLabels(fmt.Errorf("%w; that factor starts afresh", why)))
		}
	}
	p.options.Start, p.options.Fixed = &cp.Model{Factors: start.Factors, Weights: start.Weights}, fixed
	return nil
}

func (p *cpProblem) prepare(ctx context.Context, settings optim.Settings) (values int, err error) {
	p.options.Settings, p.options.Labels = settings, p.data.Labels
	if p.problem, err = cp.NewProblemContext(ctx, p.data.Tensor, p.rank, p.options); err != nil {
		return 0, err
	}
	return len(p.problem.Start()), nil
}

func (p *cpProblem) saved(m cp.Model) tensorio.Model {
	return tensorio.Model{Kind: p.loss.kind, Factors: m.Factors, Weights: m.Weights}
}

func (p *cpProblem) modelAt(x []float64) (tensorio.Model, error) {
	m, err := p.problem.Model(x)
	return p.saved(m), err
}

func (p *cpProblem) decompose(ctx context.Context, a optim.Accelerator) (decomposition, error) {
	r, err := p.problem.Decompose(ctx, a)
	report := Report{
		RelError: r.RelError, Warnings: r.Warnings, WarningKinds: r.WarningKinds, StartErrors: r.StartErrors, StartsAtBest: r.StartsAtBest,
		Ridge: &r.Ridge, ChoseRidge: p.asked.AutoRidge, Weights: r.Model.Weights,
	}
	if p.loss.hasDeviance {
		report.Deviance = &r.Deviance
	}
	if p.loss.hasThreshold {
		report.Threshold, report.Outliers = &r.Threshold, labelCells(r.Outliers, p.data.Labels)
	}
	diagnose := func(report *Report) error { return p.diagnose(report, r.Model) }
	return decomposition{run: r.Result, report: report, model: p.saved(r.Model), complete: completing(p.data.Tensor, r.Model.Complete), diagnose: diagnose}, err
}

func (p *cpProblem) diagnose(r *Report, m cp.Model) error {
	if p.asked.CoreConsistency {
		p.monitor.Begin("finding the core consistency")
		value, err := cp.CoreConsistency(p.data.Tensor, m)
		if err != nil {
			return err
		}
		r.CoreConsistency = &value
	}
	if p.asked.Match.given() {
		if err := r.addMatch(m, p.match, p.asked.MatchModes); err != nil {
			return err
		}
	}
	if p.asked.Influence != "" {
		return writeInfluence(p.asked.Influence, p.data, m, p.loss.option)
	}
	return nil
}

func writeInfluence(path string, data Dataset, m cp.Model, loss cp.Loss) error {
	rows := [][]string{{"mode", "index", "label", "residual_share", "leverage"}}
	for mode := range m.Factors {
		shares, leverages, err := loss.Influence(data.Tensor, m, mode)
		if err != nil {
			return err
		}
		for i, share := range shares {
			label := ""
			if mode < len(data.Labels) && i < len(data.Labels[mode]) {
				label = csvtext.Escape(data.Labels[mode][i])
			}
			rows = append(rows, []string{strconv.Itoa(mode), strconv.Itoa(i), label, number(share), number(leverages[i])})
		}
	}
	return writeTable(path, rows)
}
