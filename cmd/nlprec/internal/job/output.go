package job

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"os"
	"slices"
	"strconv"
	"time"

	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// Output has the paths of the files that a fit writes. The zero value writes none.
type Output struct {
	Models    []string // each gets the model
	Plot      string   // of the factors
	Completed string   // the tensor, with its missing cells filled in
	Trace     string   // a row for each iteration

	KeepsTrace bool // in the Result, with or without a file

	// Checkpoint keeps getting the best model so far. The default time between two
	// is a second, or more if they take long.
	Checkpoint      string
	CheckpointEvery *time.Duration
}

func (o *Output) check() error {
	for _, path := range o.Models {
		if err := checkExtension("out", path, ".npz", ".mat", ".csv"); err != nil {
			return err
		}
	}
	return cmp.Or(AtLeast("checkpoint-every", o.CheckpointEvery, 0), checkPlot(o.Plot),
		checkExtension("completed", o.Completed, ".npy", ".mat"), checkExtension("checkpoint", o.Checkpoint, ".npz", ".mat"))
}

func checkPlot(path string) error { return checkExtension("plot", path, ".png", ".svg", ".pdf") }

// modelPaths returns each place of the model once.
func (o *Output) modelPaths() []string {
	if o.Checkpoint == "" || among(o.Models, o.Checkpoint) {
		return o.Models
	}
	return append(slices.Clip(o.Models), o.Checkpoint)
}

// write saves all that was asked for. One failure does not stop the rest.
func (l *LoadedFit) write(model tensorio.Model, d decomposition) error {
	o := &l.fit.Output
	err := o.writeModel(model)
	if o.Trace != "" {
		err = errors.Join(err, writeTrace(o.Trace, d.run.Trace))
	}
	if o.Plot != "" {
		err = errors.Join(err, plotModel(o.Plot, model, l.fit.Monitor))
	}
	if o.Completed != "" {
		completed, failure := d.complete()
		if failure == nil {
			failure = tensorio.Write(o.Completed, completed)
		}
		err = errors.Join(err, failure)
	}
	return err
}

func writeTrace(path string, trace []optim.Iteration) error {
	return atomicfile.Write(path, func(w io.Writer) error {
		_, err := fmt.Fprintln(w, "iteration,seconds,f,grad_norm,sweeps,evaluations")
		for i := 0; i < len(trace) && err == nil; i++ {
			it := trace[i]
			_, err = fmt.Fprintf(w, "%d,%s,%s,%s,%d,%d\n", it.Index, number(it.Elapsed.Seconds()), number(it.F), number(it.GradNorm), it.Sweeps, it.Evaluations)
		}
		return err
	})
}

func plotModel(path string, m tensorio.Model, monitor Monitor) error {
	figure, err := draw(m)
	if err != nil {
		return err
	}
	monitor.Warn(figure.Warnings(path)...)
	return figure.Save(path)
}

func draw(m tensorio.Model) (*chart.Figure, error) {
	if m.Kind == tensorio.PARAFAC2 {
		return chart.PARAFAC2(m)
	}
	return chart.Factors(m.Factors, m.ModeNames, m.Labels)
}

// writeModel finds another place for a model that none of its own would take.
func (o *Output) writeModel(model tensorio.Model) error {
	var failures []error
	for _, path := range o.modelPaths() {
		failures = append(failures, tensorio.WriteModel(path, model))
	}
	if len(failures) > 0 && !slices.Contains(failures, nil) {
		if path, ok := rescue(model); ok {
			failures = append(failures, fmt.Errorf("the model was saved as %s instead", path))
		}
	}
	return errors.Join(failures...)
}

func rescue(model tensorio.Model) (path string, ok bool) {
	home, _ := os.UserHomeDir()
	for _, dir := range []string{os.TempDir(), home, "."} {
		reserved, err := os.CreateTemp(dir, "nlprec-model-*.npz")
		if err != nil {
			continue
		}
		path = reserved.Name()
		if reserved.Close() == nil && tensorio.WriteModel(path, model) == nil {
			return path, true
		}
		_ = os.Remove(path) // it is empty
	}
	return "", false
}

func writeTable(path string, rows [][]string) error {
	return atomicfile.Write(path, func(w io.Writer) error { return csv.NewWriter(w).WriteAll(rows) })
}

// number returns the shortest text that reads back as v.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }
