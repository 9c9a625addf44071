package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const cpHelp = `nlprec cp FILE --rank R: fit a CP (PARAFAC) model by accelerated ALS.

  nlprec cp data.npy --rank 3 --out model.npz
  nlprec cp table.csv --rank 4 --nonneg --starts 10 --out model.csv --plot model.png
  nlprec cp data.mat --rank 4 --core-consistency            is the rank too high?
  nlprec cp new.npy --start model.npz --fix 1,2 --out scores.npz
  nlprec cp big.npy --rank 5 --checkpoint saved.npz         after a kill: --start saved.npz
  mpirun -np 4 nlprec cp big.npy --rank 5 --mpi             needs a build with -tags mpi
`

type cpCommand struct {
	fit
	rank                 int
	options              cp.Options
	coreConsistency, mpi bool
	match                string
	other                cp.Model // the one to match
}

func runCP(ctx context.Context, c *console, args []string) error {
	f := newFlags(cpHelp)
	cmd := cpCommand{fit: fit{console: c, flags: f}}
	f.IntVar(&cmd.rank, "rank", 0, "fit `R` components (default: as many as --start has)")
	f.BoolVar(&cmd.options.Nonnegative, "nonneg", false, "keep the factors nonnegative")
	f.Float64Var(&cmd.options.Ridge, "ridge", 0, "add `L`/2 times the factors' squared norms to f")
	f.IntSliceVar(&cmd.options.Fixed, "fix", nil, "keep the factors of these `MODES`, from 0, as they are in --start")
	f.BoolVar(&cmd.coreConsistency, "core-consistency", false, "report the core consistency, which falls from 100% when the rank is too high")
	f.StringVar(&cmd.match, "match", "", "report the factor match score against this `MODEL`")
	f.BoolVar(&cmd.mpi, "mpi", false, "share the tensor (.npy or .tns) among the processes of mpirun")
	cmd.addFlags("the `KIND` of first start: random or svd (default: svd if cells are missing, else random)")
	data, err := f.parse(c, args)
	if err != nil {
		return err
	}
	var job processes
	if cmd.mpi {
		if job, err = joinProcesses(c); err != nil {
			return err
		}
	}
	return job.leave(cmd.runOn(ctx, job, data))
}

func (cmd *cpCommand) runOn(ctx context.Context, job processes, data files) error {
	if err := cmd.checkFlags(data); err != nil {
		return err
	}
	file, err := cmd.load(job, data)
	if err = job.agree(err); err != nil {
		return err
	}
	cmd.announce(data, file)

	var problem *cp.Problem
	if !job.leads() {
		cmd.checkpoint = ""
	}
	cmd.observe(func(x []float64) (tensorio.Model, error) {
		m, err := problem.Model(x)
		return tensorio.Model{Factors: m.Factors, Weights: m.Weights}, err
	})
	o := &cmd.options
	o.Seed, o.Starts, o.Threads, o.Settings = cmd.run.seed, cmd.run.starts, cmd.run.threads, cmd.settings
	if job.world != nil {
		o.Reducer, o.Threads = job.world, cmp.Or(o.Threads, 1)
	}

	ctx, stop := interruptible(ctx)
	defer stop()
	began := time.Now()
	if problem, err = cp.NewProblem(file.Tensor, cmd.rank, *o); err != nil {
		return err
	}
	result, err := problem.Decompose(ctx, cmd.method)
	r, err := cmd.newReport(result.Result, result.RelError, result.Warnings, began, err)
	if result.Model.Factors == nil {
		return err
	}
	if job.leads() {
		model := tensorio.Model{Factors: result.Model.Factors, Weights: result.Model.Weights}
		err = errors.Join(err, cmd.write(file, model, result.Trace, result.Model.Complete), cmd.diagnose(&r, file, result.Model))
		err = errors.Join(err, cmd.print(r))
	}
	return r.verdict(job.agree(err))
}

func (cmd *cpCommand) checkFlags(data files) error {
	f := cmd.flags
	var known bool
	if cmd.options.Init, known = map[string]cp.Init{"": 0, "random": cp.Random, "svd": cp.SVD}[cmd.init]; !known {
		return usagef("--init takes random or svd, not %q", cmd.init)
	}
	err := cmp.Or(cmd.check(data), f.atLeast("rank", float64(cmd.rank), 1), f.atLeast("ridge", cmd.options.Ridge, 0))
	if cmd.start == "" && !f.Changed("rank") {
		err = cmp.Or[error](err, usageError("give the number of components with --rank"))
	}
	if cmd.start == "" {
		err = cmp.Or(err, f.refuse("needs --start", "fix"))
	}
	if cmd.mpi {
		err = cmp.Or(err, f.refuse("is not supported with --mpi", "mask", "completed", "core-consistency"))
		if cmd.options.Init == cp.SVD || cmd.input.options.AbsentMissing {
			err = cmp.Or[error](err, usageError("--init svd and --absent missing are not supported with --mpi"))
		}
	}
	return err
}

// load reads all that the run needs.
func (cmd *cpCommand) load(job processes, data files) (file *tensorio.File, err error) {
	if job.leads() {
		if err := cmd.checkOutputs(data); err != nil {
			return nil, err
		}
	}
	if cmd.match != "" {
		if cmd.other, err = readCP(cmd.match); err != nil {
			return nil, err
		}
	}
	if job.world != nil {
		file, err = cmd.input.readPart(data, job.world.Rank(), job.world.Size())
	} else {
		file, err = cmd.input.read(data)
	}
	if err != nil {
		return nil, err
	}
	if cmd.start != "" {
		start, err := readCP(cmd.start)
		if err != nil {
			return nil, err
		}
		cmd.options.Start, cmd.rank = &start, cmp.Or(cmd.rank, start.Factors[0].RawMatrix().Cols)
		// New samples to be scored need not be as many as the model's own.
		for mode, size := range file.Tensor.Shape() {
			if fixed := cmd.options.Fixed; len(fixed) > 0 && !slices.Contains(fixed, mode) && mode < len(start.Factors) && start.Factors[mode].RawMatrix().Rows != size {
				start.Factors[mode] = nil
			}
		}
	}
	return file, cmd.checkCompletable(file.Tensor)
}

func readCP(path string) (cp.Model, error) {
	m, err := tensorio.ReadModel(path)
	if err == nil && m.Core != nil {
		err = fmt.Errorf("%s has a core, so it is a Tucker model, not a CP one", path)
	}
	return cp.Model{Factors: m.Factors, Weights: m.Weights}, err
}

func (cmd *cpCommand) diagnose(r *report, file *tensorio.File, m cp.Model) error {
	if cmd.coreConsistency {
		value, err := cp.CoreConsistency(file.Tensor, m)
		if err != nil {
			return err
		}
		r.CoreConsistency = &value
	}
	if cmd.match != "" {
		value, err := cp.FactorMatch(m, cmd.other)
		if err != nil {
			return err
		}
		r.FactorMatch = &value
	}
	return nil
}
