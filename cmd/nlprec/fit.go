package main

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
)

func (f flags) addRank(rank **int) {
	optional(f, f.Int, rank, "rank", "fit `R` components (default: as many as --start has)")
}

// addFit adds the flags that all models have, after the model's own.
func (f flags) addFit(c *console, m job.Model, initHelp string) *job.Fit {
	fit := job.NewFit(m)
	f.addMethod(&fit.Search)
	f.StringVar(&fit.Start.Path, "start", "", "start from this `MODEL`, which is paired with the data by its labels")
	f.StringVar(&fit.Search.Init, "init", "", initHelp)
	f.addSearch(&fit.Search, autoStartsHelp)
	f.addTotalTime(&fit.Search, "the whole fit", "the best model so far")
	o := &fit.Output
	f.StringArrayVar(&o.Models, "out", nil, "write the `MODEL` as .npz, .mat or labelled .csv files; may be repeated")
	f.StringVar(&o.Plot, "plot", "", "draw the factors in this `FILE`: .png, .svg or .pdf")
	f.StringVar(&o.Completed, "completed", "", "write the tensor, with its missing cells filled in, to this `FILE`: .npy or .mat")
	f.StringVar(&o.Trace, "trace", "", "write each iteration to this CSV `FILE`")
	f.StringVar(&o.Checkpoint, "checkpoint", "", "keep saving the best model to this `MODEL`, for --start to resume from")
	optional(f, f.Duration, &o.CheckpointEvery, "checkpoint-every", "the `TIME` between checkpoints (default: 1s, or 20 times what one takes)")
	f.addJSON(c)
	f.addInput(&fit.Input)
	return &fit
}

// fit runs the job of cp, tucker or parafac2, and prints its report.
func (c *console) fit(ctx context.Context, fit *job.Fit) error {
	fit.Monitor = c
	loaded, err := fit.Load()
	if err != nil {
		return err
	}
	c.announce(loaded.Data)
	ctx, stop := interruptible(ctx, fit.Processes != nil)
	defer stop()
	result, err := loaded.Run(ctx)
	if result == nil {
		return err
	}

	c.status.end()
	r := result.Report
	c.Warn(r.Warnings...)
	if advice := r.Advice(); advice != "" {
		c.Warn(advice)
	}
	if c.json {
		err = errors.Join(err, json.NewEncoder(c.out).Encode(r))
	} else {
		err = errors.Join(err, printReport(c.out, r))
	}
	if err == nil && !r.Converged {
		return errNotConverged
	}
	return err
}
