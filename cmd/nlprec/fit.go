package main

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A fit is what the commands cp, tucker and parafac2 have in common.
type fit struct {
	*console
	flags flags
	input inputFlags
	run   runFlags

	methodName, start, init            string
	outs                               []string
	trace, plot, completed, checkpoint string
	choosesRidge                       bool   // of cp alone
	influence                          string // of cp alone
	checkpointEvery                    time.Duration
	json                               bool

	method   optim.Accelerator
	settings optim.Settings
	writing  time.Duration // spent on checkpoints
}

const methodHelp = "the accelerator `NAME`: auto, plain, nesterov, anderson, ngmres, lbfgs, ncg or a variant"

// addFlags adds the common flags, after the command's own.
func (f *fit) addFlags(initHelp string) {
	set := f.flags
	set.StringVar(&f.methodName, "method", "auto", methodHelp)
	set.StringVar(&f.start, "start", "", "start from this `MODEL`, exactly as it is")
	set.StringVar(&f.init, "init", "", initHelp)
	f.run.add(set, 1)
	set.Lookup("starts").Usage += autoStartsHelp
	set.StringArrayVar(&f.outs, "out", nil, "write the `MODEL` as .npz, .mat or labelled .csv files; may be repeated")
	set.StringVar(&f.plot, "plot", "", "draw the factors in this `FILE`: .png, .svg or .pdf")
	set.StringVar(&f.completed, "completed", "", "write the tensor, with its missing cells filled in, to this `FILE`: .npy or .mat")
	set.StringVar(&f.trace, "trace", "", "write each iteration to this CSV `FILE`")
	set.StringVar(&f.checkpoint, "checkpoint", "", "keep saving the best model to this `MODEL`, for --start to resume from")
	set.DurationVar(&f.checkpointEvery, "checkpoint-every", 0, "the `TIME` between checkpoints (default: 1s, or 20 times what one takes)")
	set.BoolVar(&f.json, "json", false, "print one JSON object")
	f.input.add(set)
}

// check looks at the common flags.
func (f *fit) check(data files) (err error) {
	if len(data) == 0 {
		return errNoFile
	}
	if f.method, err = accel.Parse(f.methodName); err != nil {
		return usageError(err.Error())
	}
	f.settings, err = f.run.settings(f.flags)
	f.settings.Trace = f.trace != ""
	for _, out := range f.outs {
		err = cmp.Or(err, checkExtension("out", out, ".npz", ".mat", ".csv"))
	}
	err = cmp.Or(err, f.input.check())
	f.input.options.List = f.input.options.List && f.completed == ""
	return cmp.Or(err, f.flags.atLeast("checkpoint-every", f.checkpointEvery.Seconds(), 0),
		checkExtension("plot", f.plot, ".png", ".svg", ".pdf"),
		checkExtension("completed", f.completed, ".npy", ".mat"),
		checkExtension("influence", f.influence, ".csv"),
		checkExtension("checkpoint", f.checkpoint, ".npz", ".mat"))
}

func (f *fit) checkCompletable(t tensor.Tensor) error {
	if _, list := t.(*tensor.Observed); f.completed != "" && list {
		return errors.New("--completed needs the whole tensor, which does not fit in memory")
	}
	if _, dense := t.(*tensor.Dense); f.completed != "" && !dense {
		return errors.New("--completed needs a dense tensor: a sparse one has no missing cells, unless --absent missing says so")
	}
	return nil
}

// readModel refuses a model of any kind but those given. One that names no kind is
// Tucker if it has a core, and else CP with either loss.
func readModel(path string, kinds ...tensorio.Kind) (tensorio.Model, error) {
	m, err := tensorio.ReadModel(path)
	if err != nil {
		return m, err
	}
	kind := m.Kind
	if kind == "" && m.Core != nil {
		kind = tensorio.Tucker
	} else if kind == "" && slices.Contains(kinds, tensorio.PoissonCP) {
		kind = tensorio.PoissonCP
	}
	if kind = cmp.Or(kind, tensorio.CP); slices.Contains(kinds, kind) {
		return m, nil
	}
	names := map[tensorio.Kind]string{tensorio.CP: "CP", tensorio.PoissonCP: "Poisson CP", tensorio.Tucker: "Tucker", tensorio.PARAFAC2: "PARAFAC2"}
	commands := map[tensorio.Kind]string{tensorio.CP: "cp", tensorio.PoissonCP: "cp --loss poisson", tensorio.Tucker: "tucker", tensorio.PARAFAC2: "parafac2"}
	if names[kind] == "" {
		return m, fmt.Errorf("%s is a model of the kind %.40q, which this version does not know", path, kind)
	}
	return m, fmt.Errorf("%s is a %s model, not a %s one; it goes with nlprec %s", path, names[kind], names[kinds[0]], commands[kind])
}
