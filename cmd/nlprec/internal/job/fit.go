package job

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A Fit is the job of fitting one model. [NewFit] gives it the defaults.
type Fit struct {
	Model     Model
	Input     Input
	Start     Source[tensorio.Model] // used as it is, but for the order of its labels
	Search    Search
	Output    Output
	Processes Processes // nil for this one alone
	Monitor   Monitor
}

// NewFit returns a fit that still needs its input.
func NewFit(m Model) Fit {
	return Fit{Model: m, Input: DefaultInput(), Search: DefaultSearch(), Monitor: silent{}}
}

// A Model is [*CP], [*Tucker] or [*PARAFAC2], with its own options.
type Model interface {
	check(f *Fit) error
	// otherFiles returns the paths of any further files that are read, and of a further table that is written.
	otherFiles() (inputs []string, table string)
	load(f *Fit) (problem, Dataset, error)
}

// A problem is a model with its data.
type problem interface {
	// prepare makes the first start, and returns the number of values in a model.
	prepare(ctx context.Context, settings optim.Settings) (values int, err error)
	modelAt(x []float64) (tensorio.Model, error)
	decompose(ctx context.Context, a optim.Accelerator) (decomposition, error)
}

// A decomposition is what a problem found. Its model has no factors if it found none.
type decomposition struct {
	run      optim.Result
	report   Report // the model's own part
	model    tensorio.Model
	complete func() (*tensor.Dense, error)
	diagnose func(r *Report) error // may be nil
}

// completing binds a model's method to a tensor that checkCompletable has passed.
func completing(t tensor.Tensor, complete func(*tensor.Dense) (*tensor.Dense, error)) func() (*tensor.Dense, error) {
	dense, _ := t.(*tensor.Dense)
	return func() (*tensor.Dense, error) { return complete(dense) }
}

// A LoadedFit has all that its run needs.
type LoadedFit struct {
	Data    Dataset
	fit     Fit
	problem problem
}

// A Result is a fitted model, with the labels of its data.
type Result struct {
	Model  tensorio.Model
	Report Report
	Trace  []optim.Iteration // of the run that was kept, if the Output asks for one
}

// Load finds out all that can be known to be wrong before the run.
func (f Fit) Load() (*LoadedFit, error) {
	if err := cmp.Or(f.Input.Check(), f.Search.Check(0), f.Output.check(), f.Model.check(&f)); err != nil {
		return nil, err
	}
	if !f.leads() {
		f.Output = Output{}
	}
	l := &LoadedFit{fit: f}
	err := f.checkPaths()
	if err == nil {
		f.Monitor.Begin(fmt.Sprint("reading ", f.Input.Files))
		l.problem, l.Data, err = f.Model.load(&l.fit)
	}
	if err == nil && f.Output.Completed != "" {
		err = checkCompletable(l.Data.Tensor)
	}
	if err := f.agree(err); err != nil {
		return nil, err
	}
	return l, nil
}

func (f *Fit) readTensor() (Dataset, error) {
	if f.Processes != nil {
		return f.Input.readPart(f.Processes.Rank(), f.Processes.Size())
	}
	return f.Input.read(f.Output.Completed != "")
}

// Run fits the model, and writes the output. If ctx ends, the best model so far is the
// result, and that is no error. A result that is not nil holds even beside an error.
func (l *LoadedFit) Run(ctx context.Context) (*Result, error) {
	f := &l.fit
	method, err := accel.Parse(f.Search.Method)
	if err != nil {
		return nil, err
	}
	watch := &watch{LoadedFit: l}
	settings := f.Search.Settings()
	settings.Observer, settings.Trace = watch.observe, f.Output.Trace != "" || f.Output.KeepsTrace

	ctx, release := f.Search.limit(ctx)
	defer release()
	began := time.Now()
	f.Monitor.Begin("making the start")
	values, err := l.problem.prepare(ctx, settings)
	if err != nil {
		return nil, err
	}
	if err := f.agree(f.Output.checkRoom(l.Data.Tensor, values)); err != nil {
		return nil, err
	}
	finish := watch.saveOnInterrupt(ctx)
	d, err := l.problem.decompose(ctx, method)
	finish()
	if errors.Is(err, context.Canceled) && kernel.Finite(d.run.F) {
		err = nil
	}
	if d.run.Status == optim.Cancelled && errors.Is(context.Cause(ctx), errOutOfTime) {
		d.run.Status = optim.TimeLimit
	}
	if d.model.Factors == nil {
		return nil, err
	}

	result := &Result{Model: l.Data.label(d.model), Report: d.report, Trace: d.run.Trace}
	result.Report.addRun(d.run, method, time.Since(began)-watch.writing)
	f.Monitor.Begin("writing")
	err = errors.Join(err, l.write(result.Model, d))
	if d.diagnose != nil {
		err = errors.Join(err, d.diagnose(&result.Report))
	}
	return result, f.agree(err)
}
