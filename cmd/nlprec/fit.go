package main

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"time"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A fit is what the commands cp and tucker have in common.
type fit struct {
	*console
	flags flags
	input inputFlags
	run   runFlags

	methodName, start, init            string
	outs                               []string
	trace, plot, completed, checkpoint string
	checkpointEvery                    time.Duration
	json                               bool

	method   optim.Accelerator
	settings optim.Settings
	status   *statusLine
	writing  time.Duration // spent on checkpoints
}

// addFlags adds the common flags, after the command's own.
func (f *fit) addFlags(initHelp string) {
	set := f.flags
	set.StringVar(&f.methodName, "method", "auto", "the accelerator `NAME`: auto, plain, nesterov, anderson, ngmres, lbfgs, ncg or a variant")
	set.StringVar(&f.start, "start", "", "start from this `MODEL`, exactly as it is")
	set.StringVar(&f.init, "init", "", initHelp)
	f.run.add(set, 1)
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
	return cmp.Or(err, f.input.check(), f.flags.atLeast("checkpoint-every", f.checkpointEvery.Seconds(), 0),
		checkExtension("plot", f.plot, ".png", ".svg", ".pdf"),
		checkExtension("completed", f.completed, ".npy", ".mat"),
		checkExtension("checkpoint", f.checkpoint, ".npz", ".mat"))
}

// checkOutputs finds out before the run whether its results can be written.
func (f *fit) checkOutputs(data files) error {
	written := map[string]bool{}
	for _, path := range append([]string{f.trace, f.plot, f.completed}, f.outs...) {
		if path = filepath.Clean(path); written[path] && path != "." {
			return usagef("two results would be written to %s", path)
		}
		written[path] = true
	}
	written[filepath.Clean(f.checkpoint)] = true
	delete(written, ".")
	for path := range written {
		if slices.ContainsFunc(data, func(input string) bool { return sameFile(path, input) }) || sameFile(path, f.input.mask) {
			return usagef("%s is the input, and would be overwritten", path)
		}
		if err := atomicfile.Check(path); err != nil {
			return err
		}
	}
	return nil
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}

func (f *fit) checkCompletable(t tensor.Tensor) error {
	if _, dense := t.(*tensor.Dense); f.completed != "" && !dense {
		return errors.New("--completed needs a dense tensor: a sparse one has no missing cells, unless --absent missing says so")
	}
	return nil
}

// observe shows progress and writes checkpoints of the model at x.
func (f *fit) observe(model func(x []float64) (tensorio.Model, error)) {
	f.status = newStatusLine(f.log)
	if f.status.terminal == nil && f.checkpoint == "" && f.run.maxIter > 0 {
		return
	}
	start, saved, savedF, pause := 0, time.Time{}, 0.0, f.checkpointEvery
	f.settings.Observer = func(it optim.Iteration, x []float64) error {
		if it.Index == 0 {
			start++
		}
		if f.status.due() {
			text := fmt.Sprintf("iteration %d  f %.10g  gradient %.2e  %.1fs", it.Index, it.F, it.GradNorm, it.Elapsed.Seconds())
			if f.run.starts > 1 {
				text = fmt.Sprintf("start %d/%d  %s", start, f.run.starts, text)
			}
			f.status.show(text)
		}
		if f.checkpoint != "" && it.Index > 0 && (saved.IsZero() || time.Since(saved) >= pause && it.F <= savedF) {
			began := time.Now()
			m, err := model(x)
			if err = cmp.Or(err, tensorio.WriteModel(f.checkpoint, m)); err != nil {
				f.status.clear()
				f.warn("no checkpoint: " + err.Error()) // the run is worth more than the copy
			}
			saved, savedF, f.writing = time.Now(), it.F, f.writing+time.Since(began)
			if !f.flags.Changed("checkpoint-every") {
				pause = max(time.Second, 20*time.Since(began))
			}
		}
		if f.run.maxIter == 0 {
			return optim.ErrStop
		}
		return nil
	}
}

// write saves all that was asked for. One failure does not stop the rest.
func (f *fit) write(file *tensorio.File, model tensorio.Model, trace []optim.Iteration, complete func(*tensor.Dense) (*tensor.Dense, error)) error {
	var failures []error
	model.ModeNames, model.Labels = file.ModeNames, file.Labels
	for _, path := range append(f.outs, f.checkpoint) {
		if path != "" {
			failures = append(failures, tensorio.WriteModel(path, model))
		}
	}
	if f.trace != "" {
		failures = append(failures, atomicfile.Write(f.trace, func(w io.Writer) error {
			_, err := fmt.Fprintln(w, "iteration,seconds,f,grad_norm,sweeps,evaluations")
			for i := 0; i < len(trace) && err == nil; i++ {
				it := trace[i]
				_, err = fmt.Fprintf(w, "%d,%s,%s,%s,%d,%d\n", it.Index, number(it.Elapsed.Seconds()), number(it.F), number(it.GradNorm), it.Sweeps, it.Evaluations)
			}
			return err
		}))
	}
	if f.plot != "" {
		figure, err := chart.Factors(model.Factors, file.ModeNames, file.Labels)
		if err == nil {
			err = figure.Save(f.plot)
		}
		failures = append(failures, err)
	}
	if dense, ok := file.Tensor.(*tensor.Dense); ok && f.completed != "" {
		completed, err := complete(dense)
		if err == nil {
			err = tensorio.Write(f.completed, completed)
		}
		failures = append(failures, err)
	}
	return errors.Join(failures...)
}

// number returns the shortest text that reads back as v.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
