package main

import (
	"context"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
)

const tuckerHelp = `nlprec tucker FILE --ranks 5,3,4: fit a Tucker model by accelerated HOOI.

  nlprec tucker data.npy --ranks 5,3,4 --out model.npz
  nlprec tucker data.npy --rel-error 0.05 --out model.mat      let the error choose the ranks
  nlprec tucker data.npy --ranks 3,3,3 --nonneg --starts 4
  nlprec tucker holes.npy --ranks 3,3,3 --completed filled.npy
`

func runTucker(ctx context.Context, c *console, args []string) error {
	f, m := newFlags(tuckerHelp), &job.Tucker{}
	f.IntSliceVar(&m.Ranks, "ranks", nil, "the core's `SIZES`, one for each mode (default: those of --start)")
	optional(f, f.Float64, &m.RelError, "rel-error", "in place of --ranks, choose ranks that keep the relative error within `E`")
	f.BoolVar(&m.Nonnegative, "nonneg", false, "keep the factors and the core nonnegative, in place of orthonormal factors")
	fit := f.addFit(c, m, "the `KIND` of first start: svd (default), sequential-svd or random")
	if err := f.parse(args, &fit.Input); err != nil {
		return err
	}
	return c.fit(ctx, fit)
}
