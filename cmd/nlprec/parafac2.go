package main

import (
	"context"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
)

const parafac2Help = `nlprec parafac2 FILE… --rank R: fit a PARAFAC2 model to slices that share their
columns, and may shift or differ in length along their rows.

  nlprec parafac2 data.npy --rank 3 --out model.npz          slices along mode 0
  nlprec parafac2 runs/ --rank 3 --nonneg --starts auto --plot model.png
  nlprec parafac2 gcms.mat --rank 4 --slice-mode 2 --shift-mode 1
  nlprec parafac2 new/ --start model.npz --fix 1,2 --out scores.npz

The data is a tensor, a long table, a MATLAB cell array, or a file for each slice. The model's
modes are 0 for the slices, 1 for their rows and 2 for the columns, whatever their order in the data.
`

func runPARAFAC2(ctx context.Context, c *console, args []string) error {
	f, m := newFlags(parafac2Help), &job.PARAFAC2{}
	f.addRank(&m.Rank)
	f.BoolVar(&m.Nonnegative, "nonneg", false, "keep the slices' weights and the loadings nonnegative")
	f.addRidge(&m.Ridge, &m.AutoRidge)
	f.addSlicing(&m.Slicing)
	f.IntSliceVar(&m.Fixed, "fix", nil, "keep the factors of these `MODES` of --start as they are; 1,2 scores new slices")
	f.addMatch(&m.Match.Path, &m.MatchModes, "0 for the slices, or 2 for the columns (default: both)")
	fit := f.addFit(c, m, "the `KIND` of first start: svd or random (default: the best of svd and two random ones, after a short run)")
	if err := f.parse(args, &fit.Input); err != nil {
		return err
	}
	return c.fit(ctx, fit)
}

func (f flags) addSlicing(s *job.Slicing) {
	optional(f, f.Int, &s.SliceMode, "slice-mode", "cut the data into PARAFAC2's slices along mode `N` (default: 0)")
	optional(f, f.Int, &s.ShiftMode, "shift-mode", "let the slices shift, or differ in length, along mode `N` (default: the first other one)")
}
