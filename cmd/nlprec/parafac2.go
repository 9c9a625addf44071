package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/problems/parafac2"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const parafac2Help = `nlprec parafac2 FILE… --rank R: fit a PARAFAC2 model to slices that share their
columns, and may shift or differ in length along their rows.

  nlprec parafac2 data.npy --rank 3 --out model.npz          slices along mode 0
  nlprec parafac2 runs/ --rank 3 --nonneg --starts auto --plot model.png
`

func runPARAFAC2(ctx context.Context, c *console, args []string) error {
	f := newFlags(parafac2Help)
	cmd := fit{console: c, flags: f}
	var o parafac2.Options
	rank := f.Int("rank", 0, "fit `R` components (default: as many as --start has)")
	f.BoolVar(&o.Nonnegative, "nonneg", false, "keep the slices' weights and the loadings nonnegative")
	cmd.addFlags("the `KIND` of first start: svd (default) or random")
	for _, name := range []string{"completed", "mask"} {
		f.Lookup(name).Hidden = true
	}
	data, err := f.parse(c, args)
	if err != nil {
		return err
	}
	var known bool
	if o.Init, known = map[string]parafac2.Init{"": parafac2.SVD, "svd": parafac2.SVD, "random": parafac2.Random}[cmd.init]; !known {
		return usagef("--init takes svd or random, not %q", cmd.init)
	}
	err = cmp.Or(cmd.check(data), f.atLeast("rank", float64(*rank), 1), f.refuse("does not apply: PARAFAC2 takes no missing cells", "completed", "mask"))
	if cmd.start == "" && !f.Changed("rank") {
		err = cmp.Or(err, errNoRank)
	}
	if err == nil {
		err = cmd.checkOutputs(data, "")
	}
	if err != nil {
		return err
	}
	if cmd.start != "" {
		m, err := readModel(cmd.start, tensorio.PARAFAC2)
		if err != nil {
			return err
		}
		o.Start, *rank = &parafac2.Model{Weights: m.Weights, A: m.Factors[0], H: m.Factors[1], C: m.Factors[2]}, cmp.Or(*rank, m.Factors[0].RawMatrix().Cols)
	}
	c.status.begin(fmt.Sprint("reading ", data))
	input, err := tensorio.ReadSlices(data, cmd.input.options)
	if c.status.end(); err != nil {
		return err
	}
	return cmd.fitSlices(ctx, data, input, *rank, o)
}

func (f *fit) fitSlices(ctx context.Context, data files, input *tensorio.Slices, rank int, o parafac2.Options) error {
	var rows []int
	allRows := 0
	for _, slice := range input.Matrices {
		rows, allRows = append(rows, slice.RawMatrix().Rows), allRows+slice.RawMatrix().Rows
	}
	fmt.Fprintf(f.log, "%s: %d slices of %d to %d rows and %d columns; %s\n", data, len(rows), slices.Min(rows), slices.Max(rows), input.Matrices[0].RawMatrix().Cols, input.Description)
	f.warn(input.Warnings...)

	var problem *parafac2.Problem
	stored := func(m parafac2.Model) tensorio.Model {
		return tensorio.Model{Kind: tensorio.PARAFAC2, Weights: m.Weights, Factors: []*mat.Dense{m.A, m.H, m.C}, Slices: m.Slices, SliceLabels: input.RowLabels}
	}
	f.observe(func(x []float64) (tensorio.Model, error) {
		m, err := problem.Model(x)
		return stored(m), err
	})
	o.Seed, o.Starts, o.AutoStarts, o.Threads, o.Settings = f.run.seed, f.run.starts, f.run.autoStarts, f.run.threads, f.settings

	ctx, stop := interruptible(ctx, false)
	defer stop()
	began := time.Now()
	f.status.begin("making the start")
	problem, err := parafac2.NewProblem(ctx, input.Matrices, rank, o)
	if err == nil {
		err = f.checkRoom(nil, len(problem.Start())+rank*allRows)
	}
	if err != nil {
		return err
	}
	result, err := problem.Decompose(ctx, f.method)
	r := report{
		RelError: result.RelError, Warnings: result.Warnings, WarningKinds: result.WarningKinds,
		StartErrors: result.StartErrors, StartsAtBest: result.StartsAtBest, Weights: result.Model.Weights,
	}
	if err = f.conclude(&r, result.Result, began, err); result.Model.A == nil {
		return err
	}
	about := &tensorio.File{ModeNames: input.ModeNames, Labels: [][]string{input.Names, nil, input.ColumnLabels}}
	return r.verdict(errors.Join(err, f.write(about, stored(result.Model), result.Trace, nil), f.print(r)))
}
