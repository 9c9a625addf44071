package compare

import (
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strconv"

	"github.com/nlprec/nlprec/internal/atomicfile"
	"github.com/nlprec/nlprec/internal/csvtext"
	"github.com/nlprec/nlprec/optim"
)

const (
	resultsFile = "results.csv"
	tracesFile  = "traces.csv"
	wrongColumn = "wrong_answer" // which the first version of results.csv lacks
)

var keyColumns = []string{"problem", "start", "method"}

func (r Record) keyCells() []string {
	return []string{csvtext.Escape(r.Problem), strconv.Itoa(r.Start), csvtext.Escape(r.Method)}
}

// Save writes two tidy tables to dir, which it makes if need be: results.csv has
// a row for each record, and traces.csv one for each iteration.
func (results Results) Save(dir string) error {
	if err := os.MkdirAll(dir, 0o777); err != nil {
		return fmt.Errorf("compare: %w", err)
	}
	err := writeTable(filepath.Join(dir, tracesFile), func(put func(...[]string)) {
		put(keyColumns, []string{"iteration", "seconds", "f", "grad_norm", "sweeps", "evaluations", "step_norm"})
		for _, r := range results {
			for _, it := range r.Trace {
				put(r.keyCells(), []string{
					strconv.Itoa(it.Index), number(it.Elapsed.Seconds()), number(it.F), number(it.GradNorm),
					strconv.Itoa(it.Sweeps), strconv.Itoa(it.Evaluations), number(it.StepNorm),
				})
			}
		}
	})
	if err != nil {
		return err
	}
	return writeTable(filepath.Join(dir, resultsFile), func(put func(...[]string)) {
		put(keyColumns, []string{"status", "converged", "worse_minimum", "iterations", "sweeps", "evaluations", "seconds", "f", "grad_norm", "step_norm", "error", wrongColumn})
		for _, r := range results {
			put(r.keyCells(), []string{
				r.Status.String(), strconv.FormatBool(r.Status.Converged()), strconv.FormatBool(r.WorseMinimum),
				strconv.Itoa(r.Iterations), strconv.Itoa(r.Sweeps), strconv.Itoa(r.Evaluations),
				number(r.Elapsed.Seconds()), number(r.F), number(r.GradNorm), number(r.StepNorm), csvtext.Escape(r.Error),
				strconv.FormatBool(r.Wrong),
			})
		}
	})
}

// number returns the shortest text that reads back as v.
func number(v float64) string { return strconv.FormatFloat(v, 'g', -1, 64) }

func writeTable(path string, rows func(put func(parts ...[]string))) error {
	err := atomicfile.Write(path, func(w io.Writer) error {
		table := csv.NewWriter(w)
		rows(func(parts ...[]string) { _ = table.Write(slices.Concat(parts...)) }) // Error reports it
		table.Flush()
		return table.Error()
	})
	if err != nil {
		return fmt.Errorf("compare: %w", err)
	}
	return nil
}

// Load reads what [Results.Save] wrote to dir. Without traces.csv, the records
// have no traces.
func Load(dir string) (Results, error) {
	type key struct {
		caseKey
		method string
	}
	keyOf := func(r *row) key { return key{caseKey{r.text("problem"), r.count("start")}, r.text("method")} }

	var results Results
	index := map[key]int{}
	err := readTable(filepath.Join(dir, resultsFile), func(r *row) {
		k, it := keyOf(r), r.iteration("iterations")
		if _, seen := index[k]; seen {
			r.fail(errors.New("an earlier row has the same problem, start and method"))
		}
		index[k] = len(results)
		results = append(results, Record{
			Problem: k.problem, Start: k.start, Method: k.method, Error: r.text("error"), WorseMinimum: r.flag("worse_minimum"),
			Wrong: r.has(wrongColumn) && r.flag(wrongColumn),
			Result: optim.Result{
				Status: r.status("status"), F: it.F, GradNorm: it.GradNorm, StepNorm: it.StepNorm,
				Iterations: it.Index, Sweeps: it.Sweeps, Evaluations: it.Evaluations, Elapsed: it.Elapsed,
			},
		})
	})
	if err != nil {
		return nil, fmt.Errorf("compare: %w", err)
	}
	err = readTable(filepath.Join(dir, tracesFile), func(r *row) {
		if i, found := index[keyOf(r)]; found { // the user may have taken records out
			results[i].Trace = append(results[i].Trace, r.iteration("iteration"))
		}
	})
	if err != nil && !errors.Is(err, fs.ErrNotExist) {
		return nil, fmt.Errorf("compare: %w", err)
	}
	for _, r := range results {
		slices.SortStableFunc(r.Trace, func(a, b optim.Iteration) int { return a.Index - b.Index })
	}
	return results, nil
}
