package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strconv"
	"time"

	"github.com/nlprec/nlprec/internal/csvtext"
	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

const cpHelp = `nlprec cp FILE --rank R: fit a CP (PARAFAC) model by accelerated ALS.

  nlprec cp data.npy --rank 3 --out model.npz
  nlprec cp table.csv --rank 4 --nonneg --starts 10 --out model.csv --plot model.png
  nlprec cp data.mat --rank 4 --starts auto --ridge auto    the best minimum, with no cancelling
  nlprec cp counts.tns --rank 10 --loss poisson
  nlprec cp half_a.npy --rank 3 --match half_b.npz --match-modes 1,2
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
	matchModes           []int
	other                cp.Model // the one to match
}

const cpInitHelp = "the `KIND` of first start: random or svd (default: random, or if cells are missing, svd eased by a ridge)"

// addModelFlags adds those that cp and rank share.
func addModelFlags(f flags, o *cp.Options) {
	f.String("loss", "least-squares", "what the model minimises: `least-squares|poisson`, which is for counts")
	f.BoolVar(&o.Nonnegative, "nonneg", false, "keep the factors nonnegative")
	f.IntSliceVar(&o.NonnegativeModes, "nonneg-modes", nil, "keep the factors of these `MODES`, from 0, nonnegative")
	f.Float64Var(&o.Ridge, "ridge", 0, "add `L`/2 times the factors' squared norms to f; auto takes about the least that stops components cancelling")
	f.allowAuto("ridge", &o.AutoRidge)
}

// checkModelFlags completes the options, apart from their settings.
func checkModelFlags(f flags, o *cp.Options, init string, run runFlags) error {
	var known bool
	if o.Init, known = map[string]cp.Init{"": 0, "random": cp.Random, "svd": cp.SVD}[init]; !known {
		return usagef("--init takes random or svd, not %q", init)
	}
	loss := f.Lookup("loss").Value.String()
	if o.Loss, known = map[string]cp.Loss{"least-squares": cp.LeastSquares, "poisson": cp.Poisson}[loss]; !known {
		return usagef("--loss takes least-squares or poisson, not %q", loss)
	}
	if o.Loss == cp.Poisson && (o.AutoRidge || o.Ridge != 0) {
		return usageError("--ridge cannot go with --loss poisson, whose components do not cancel")
	}
	o.Seed, o.Starts, o.AutoStarts, o.Threads = run.seed, run.starts, run.autoStarts, run.threads
	return f.atLeast("ridge", o.Ridge, 0)
}

func runCP(ctx context.Context, c *console, args []string) error {
	f := newFlags(cpHelp)
	cmd := cpCommand{fit: fit{console: c, flags: f}}
	f.IntVar(&cmd.rank, "rank", 0, "fit `R` components (default: as many as --start has)")
	addModelFlags(f, &cmd.options)
	f.IntSliceVar(&cmd.options.Fixed, "fix", nil, "keep the factors of these `MODES`, from 0, as they are in --start")
	f.BoolVar(&cmd.coreConsistency, "core-consistency", false, "report the core consistency, which falls from 100% when the rank is too high")
	f.StringVar(&cmd.match, "match", "", "report the factor match score against this `MODEL`")
	f.IntSliceVar(&cmd.matchModes, "match-modes", nil, "match in these `MODES` alone, such as all but that of the samples")
	f.StringVar(&cmd.influence, "influence", "", "write each slice's share of the residual, and its leverage, to this CSV `FILE`")
	f.BoolVar(&cmd.mpi, "mpi", false, "share the tensor (.npy or .tns) among the processes of mpirun")
	cmd.addFlags(cpInitHelp)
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
	if job.world != nil { // one process's counts would mislead
		fmt.Fprintf(cmd.log, "%s: %s, in %d parts; %s\n", data, dims.Format(file.Tensor.Shape()), job.world.Size(), file.Description)
		cmd.warn(file.Warnings...)
	} else {
		cmd.announce(data, file)
	}

	var problem *cp.Problem
	if !job.leads() {
		cmd.checkpoint = ""
	}
	modelAt := func(x []float64) (tensorio.Model, error) {
		m, err := problem.Model(x)
		return tensorio.Model{Kind: cmd.kind(), Factors: m.Factors, Weights: m.Weights}, err
	}
	ctx, stop := interruptible(ctx, job.world != nil)
	defer stop()
	cmd.observe(modelAt)
	saved := func() {}
	if job.world != nil && job.leads() {
		saved = cmd.saveOnInterrupt(ctx, file, modelAt)
	}
	o := &cmd.options
	if o.Settings = cmd.settings; job.world != nil {
		o.Reducer, o.Threads = job.world, cmp.Or(o.Threads, 1)
	}

	began := time.Now()
	cmd.status.begin("making the start")
	if problem, err = cp.NewProblemContext(ctx, file.Tensor, cmd.rank, *o); err != nil {
		return err
	}
	if job.leads() {
		err = cmd.checkRoom(file.Tensor, len(problem.Start()))
	}
	if err = job.agree(err); err != nil {
		return err
	}
	result, err := problem.Decompose(ctx, cmd.method)
	saved()
	r := report{
		RelError: result.RelError, Warnings: result.Warnings, WarningKinds: result.WarningKinds,
		StartErrors: result.StartErrors, StartsAtBest: result.StartsAtBest, Ridge: &result.Ridge, Weights: result.Model.Weights,
	}
	if o.Loss == cp.Poisson {
		r.Deviance = &result.Deviance
	}
	err = cmd.conclude(&r, result.Result, began, err)
	if result.Model.Factors == nil {
		return err
	}
	if job.leads() {
		model := tensorio.Model{Kind: cmd.kind(), Factors: result.Model.Factors, Weights: result.Model.Weights}
		err = errors.Join(err, cmd.write(file, model, result.Trace, result.Model.Complete), cmd.diagnose(&r, file, result.Model))
		err = errors.Join(err, cmd.print(r))
	}
	return r.verdict(job.agree(err))
}

func (cmd *cpCommand) checkFlags(data files) error {
	f := cmd.flags
	cmd.choosesRidge = cmd.options.AutoRidge
	err := cmp.Or(checkModelFlags(f, &cmd.options, cmd.init, cmd.run), cmd.check(data), f.atLeast("rank", float64(cmd.rank), 1))
	if cmd.match == "" {
		err = cmp.Or(err, f.refuse("needs --match", "match-modes"))
	}
	if cmd.start == "" && !f.Changed("rank") {
		err = cmp.Or(err, errNoRank)
	}
	if cmd.start == "" {
		err = cmp.Or(err, f.refuse("needs --start", "fix"))
	}
	if cmd.mpi {
		err = cmp.Or(err, f.refuse("is not supported with --mpi", "completed", "core-consistency", "influence"))
		if cmd.options.Init == cp.SVD {
			err = cmp.Or[error](err, usageError("--init svd is not supported with --mpi"))
		}
	}
	return err
}

// load reads all that the run needs.
func (cmd *cpCommand) load(job processes, data files) (file *tensorio.File, err error) {
	if job.leads() {
		if err := cmd.checkOutputs(data, cmd.match); err != nil {
			return nil, err
		}
	}
	if cmd.match != "" {
		if cmd.other, err = readCP(cmd.match, tensorio.CP, tensorio.PoissonCP); err != nil {
			return nil, err
		}
	}
	if job.world != nil {
		file, err = cmd.input.readPart(data, job.world.Rank(), job.world.Size())
	} else {
		file, err = cmd.readInput(&cmd.input, data)
	}
	if err != nil {
		return nil, err
	}
	if cmd.start != "" {
		start, err := readCP(cmd.start, cmd.kind())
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
	return file, cmp.Or(cmd.checkCompletable(file.Tensor), cmd.checkMatch(file.Tensor.Shape()))
}

// checkMatch finds out before the run whether its model can be matched.
func (cmd *cpCommand) checkMatch(shape []int) error {
	if cmd.match == "" {
		return nil
	}
	if len(cmd.other.Factors) != len(shape) {
		return fmt.Errorf("%s has %d modes, and the tensor %d", cmd.match, len(cmd.other.Factors), len(shape))
	}
	for mode, size := range shape {
		if rows, _ := cmd.other.Factors[mode].Dims(); rows != size && (len(cmd.matchModes) == 0 || slices.Contains(cmd.matchModes, mode)) {
			return fmt.Errorf("mode %d has size %d in %s, and %d in the tensor; leave it out with --match-modes", mode, rows, cmd.match, size)
		}
	}
	_, err := cp.FactorMatchOn(cmd.other, cmd.other, cmd.matchModes)
	return err
}

func readCP(path string, kinds ...tensorio.Kind) (cp.Model, error) {
	m, err := readModel(path, kinds...)
	return cp.Model{Factors: m.Factors, Weights: m.Weights}, err
}

func (cmd *cpCommand) kind() tensorio.Kind {
	if cmd.options.Loss == cp.Poisson {
		return tensorio.PoissonCP
	}
	return tensorio.CP
}

func (cmd *cpCommand) diagnose(r *report, file *tensorio.File, m cp.Model) error {
	if cmd.coreConsistency {
		cmd.status.begin("finding the core consistency")
		value, err := cp.CoreConsistency(file.Tensor, m)
		if err != nil {
			return err
		}
		r.CoreConsistency = &value
	}
	if cmd.match != "" {
		value, err := cp.FactorMatchOn(m, cmd.other, cmd.matchModes)
		if err != nil {
			return err
		}
		r.FactorMatch = &value
	}
	if cmd.influence != "" {
		return writeInfluence(cmd.influence, file, m)
	}
	return nil
}

func writeInfluence(path string, file *tensorio.File, m cp.Model) error {
	rows := [][]string{{"mode", "index", "label", "residual_share", "leverage"}}
	for mode := range m.Factors {
		shares, leverages, err := cp.Influence(file.Tensor, m, mode)
		if err != nil {
			return err
		}
		for i, share := range shares {
			label := ""
			if mode < len(file.Labels) && i < len(file.Labels[mode]) {
				label = csvtext.Escape(file.Labels[mode][i])
			}
			rows = append(rows, []string{strconv.Itoa(mode), strconv.Itoa(i), label, number(share), number(leverages[i])})
		}
	}
	return writeTable(path, rows)
}
