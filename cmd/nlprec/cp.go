package main

import (
	"cmp"
	"context"
	"io"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/mpi"
)

const cpHelp = `nlprec cp FILE --rank R: fit a CP (PARAFAC) model by accelerated ALS.

  nlprec cp data.npy --rank 3 --out model.npz
  nlprec cp table.csv --rank 4 --nonneg --starts 10 --out model.csv --plot model.png
  nlprec cp data.mat --rank 4 --starts auto --ridge auto    the best minimum, with no cancelling
  nlprec cp counts.tns --rank 10 --loss poisson
  nlprec cp eem.npy --rank 3 --nonneg --constraint 1:unimodal --constraint 2:smooth=10
  nlprec cp spiky.npy --rank 3 --loss huber --weights precision.npy
  nlprec cp half_a.npy --rank 3 --match half_b.npz --match-modes 1,2
  nlprec cp new.npy --start model.npz --fix 1,2 --out scores.npz
  nlprec cp big.npy --rank 5 --checkpoint saved.npz         after a kill: --start saved.npz
  mpirun -np 4 nlprec cp big.npy --rank 5 --mpi             needs a build with -tags mpi
`

const cpInitHelp = "the `KIND` of first start: random or svd (default: random, or if cells are missing, svd warmed up with a ridge)"

// addObjective adds the flags that cp and rank share.
func (f flags) addObjective(o *job.Objective) {
	f.StringVar(&o.Loss, "loss", o.Loss, "what the model minimises: `least-squares|poisson|huber`; poisson is for counts, and huber for data with outliers (huber=T sets its threshold)")
	f.BoolVar(&o.Nonnegative, "nonneg", false, "keep the factors nonnegative")
	f.IntSliceVar(&o.NonnegativeModes, "nonneg-modes", nil, "keep the factors of these `MODES`, from 0, nonnegative")
	f.StringArrayVar(&o.Constraints, "constraint", nil, "constrain a factor, as `MODE:NAME`, with "+job.ConstraintNames+"; may be repeated")
	f.addRidge(&o.Ridge, &o.AutoRidge)
	f.addSweep(&o.Sweep, "als, but the method auto takes the faster")
}

func (f flags) addRidge(ridge *float64, auto *bool) {
	f.Float64Var(ridge, "ridge", 0, "add `L`/2 times the factors' squared norms to f; auto takes about the least that stops components cancelling")
	f.allowAuto("ridge", auto)
}

func (f flags) addMatch(path *string, modes *[]int, whichModes string) {
	f.StringVar(path, "match", "", "report the factor match score against this `MODEL`")
	f.IntSliceVar(modes, "match-modes", nil, "match in these `MODES` alone, "+whichModes)
}

func (f flags) addSweep(name *string, byDefault string) {
	f.StringVar(name, "sweep", "", "CP's sweep: `als|two-level`, which also fits a small core of a dense tensor (default: "+byDefault+")")
}

func runCP(ctx context.Context, c *console, args []string) error {
	f, m := newFlags(cpHelp), &job.CP{Objective: job.DefaultObjective()}
	f.addRank(&m.Rank)
	f.addObjective(&m.Objective)
	f.StringVar(&m.Weights.Path, "weights", "", "a `FILE` with a weight for each cell, such as 1/variance, for the whole tensor or for each slice")
	f.IntSliceVar(&m.Fixed, "fix", nil, "keep the factors of these `MODES` of --start, from 0, as they are")
	f.BoolVar(&m.CoreConsistency, "core-consistency", false, "report the core consistency, which falls from 100% when the rank is too high")
	f.addMatch(&m.Match.Path, &m.MatchModes, "such as all but that of the samples")
	f.StringVar(&m.Influence, "influence", "", "write each slice's share of the squared residual or deviance, and its leverage, to this CSV `FILE`")
	shared := f.Bool("mpi", false, "share the tensor (.npy or .tns) among the processes of mpirun")
	fit := f.addFit(c, m, cpInitHelp)
	if err := f.parse(args, &fit.Input); err != nil {
		return err
	}
	if *shared {
		return c.fitTogether(ctx, fit)
	}
	return c.fit(ctx, fit)
}

// fitTogether runs a fit on all processes of mpirun. Only the first speaks, and only it fails:
// mpirun takes its status for the whole's, and would kill it before it had spoken if another failed first.
func (c *console) fitTogether(ctx context.Context, fit *job.Fit) error {
	world, err := mpi.Init()
	if err != nil {
		return err
	}
	fit.Processes = world
	if world.Rank() == 0 {
		err = c.fit(ctx, fit)
	} else {
		_ = newConsole(io.Discard, io.Discard).fit(ctx, fit)
	}
	return cmp.Or(err, world.Close())
}
