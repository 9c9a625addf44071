package main

import (
	"context"
	"errors"
	"slices"
	"time"

	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const tuckerHelp = `nlprec tucker FILE --ranks 5,3,4: fit a Tucker model by accelerated HOOI.

  nlprec tucker data.npy --ranks 5,3,4 --out model.npz
  nlprec tucker data.npy --rel-error 0.05 --out model.mat      let the error choose the ranks
  nlprec tucker holes.npy --ranks 3,3,3 --completed filled.npy
`

type tuckerCommand struct {
	fit
	ranks   []int
	options tucker.Options
}

func runTucker(ctx context.Context, c *console, args []string) error {
	f := newFlags(tuckerHelp)
	cmd := tuckerCommand{fit: fit{console: c, flags: f}}
	f.IntSliceVar(&cmd.ranks, "ranks", nil, "the core's `SIZES`, one for each mode (default: those of --start)")
	f.Float64Var(&cmd.options.MaxRelError, "rel-error", 0, "in place of --ranks, choose ranks that keep the relative error within `E`")
	cmd.addFlags("the `KIND` of first start: svd (default), sequential-svd or random")
	data, err := f.parse(c, args)
	if err != nil {
		return err
	}
	if err := cmd.checkFlags(data); err != nil {
		return err
	}
	file, err := cmd.load(data)
	if err != nil {
		return err
	}
	cmd.announce(data, file)

	var problem *tucker.Problem
	cmd.observe(func(x []float64) (tensorio.Model, error) {
		m, err := problem.Model(x)
		return tensorio.Model{Kind: tensorio.Tucker, Factors: m.Factors, Core: m.Core}, err
	})
	o := &cmd.options
	o.Seed, o.Starts, o.AutoStarts, o.Threads, o.Settings = cmd.run.seed, cmd.run.starts, cmd.run.autoStarts, cmd.run.threads, cmd.settings

	ctx, stop := interruptible(ctx, false)
	defer stop()
	began := time.Now()
	cmd.status.begin("making the start")
	if problem, err = tucker.NewProblemContext(ctx, file.Tensor, cmd.ranks, *o); err != nil {
		return err
	}
	if err := cmd.checkRoom(file.Tensor, len(problem.Start())-missing(file.Tensor)); err != nil {
		return err
	}
	result, err := problem.Decompose(ctx, cmd.method)
	r := report{RelError: result.RelError, Warnings: result.Warnings, WarningKinds: result.WarningKinds, StartErrors: result.StartErrors, StartsAtBest: result.StartsAtBest}
	err = cmd.conclude(&r, result.Result, began, err)
	if result.Model.Core == nil {
		return err
	}
	r.Ranks = result.Model.Core.Shape()
	model := tensorio.Model{Kind: tensorio.Tucker, Factors: result.Model.Factors, Core: result.Model.Core}
	return r.verdict(errors.Join(err, cmd.write(file, model, result.Trace, result.Model.Complete), cmd.print(r)))
}

func (cmd *tuckerCommand) checkFlags(data files) error {
	f, o := cmd.flags, &cmd.options
	var known bool
	o.Init, known = map[string]tucker.Init{"": tucker.SVD, "svd": tucker.SVD, "sequential-svd": tucker.SequentialSVD, "random": tucker.Random}[cmd.init]
	switch err := cmd.check(data); {
	case err != nil:
		return err
	case !known:
		return usagef("--init takes svd, sequential-svd or random, not %q", cmd.init)
	case f.Changed("rel-error") && !(0 < o.MaxRelError && o.MaxRelError < 1):
		return usagef("--rel-error must lie between 0 and 1, not %g", o.MaxRelError)
	case f.Changed("rel-error"):
		return f.refuse("cannot go with --rel-error, which chooses the ranks", "ranks", "start")
	case len(cmd.ranks) == 0 && cmd.start == "":
		return usageError("give the core's sizes with --ranks, or an error to meet with --rel-error")
	case len(cmd.ranks) > 0:
		return f.atLeast("ranks", float64(slices.Min(cmd.ranks)), 1)
	}
	return nil
}

// load reads all that the run needs.
func (cmd *tuckerCommand) load(data files) (*tensorio.File, error) {
	if err := cmd.checkOutputs(data, ""); err != nil {
		return nil, err
	}
	if cmd.start != "" {
		m, err := readModel(cmd.start, tensorio.Tucker, tensorio.CP) // whose factors span subspaces too
		if err != nil {
			return nil, err
		}
		cmd.options.Start = &tucker.Model{Core: m.Core, Factors: m.Factors}
		if len(cmd.ranks) == 0 {
			for _, factor := range m.Factors {
				cmd.ranks = append(cmd.ranks, factor.RawMatrix().Cols)
			}
		}
	}
	file, err := cmd.readInput(&cmd.input, data)
	if err != nil {
		return nil, err
	}
	return file, cmd.checkCompletable(file.Tensor)
}
