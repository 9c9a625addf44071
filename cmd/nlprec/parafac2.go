package main

import (
	"context"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
)

const parafac2Help = `nlprec parafac2 FILE… --rank R: fit a PARAFAC2 model to slices that share their
columns, and may shift or differ in length along their rows.

  nlprec parafac2 data.npy --rank 3 --out model.npz          slices along mode 0
  nlprec parafac2 runs/ --rank 3 --nonneg --starts auto --plot model.png
`

func runPARAFAC2(ctx context.Context, c *console, args []string) error {
	f, m := newFlags(parafac2Help), &job.PARAFAC2{}
	f.addRank(&m.Rank)
	f.BoolVar(&m.Nonnegative, "nonneg", false, "keep the slices' weights and the loadings nonnegative")
	fit := f.addFit(c, m, "the `KIND` of first start: svd or random (default: the best of svd and two random ones, after a short run)")
	for _, name := range []string{"completed", "mask"} {
		f.Lookup(name).Hidden = true
	}
	if err := f.parse(args, &fit.Input); err != nil {
		return err
	}
	return c.fit(ctx, fit)
}
