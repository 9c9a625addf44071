package compare

import (
	"cmp"
	"encoding/csv"
	"errors"
	"fmt"
	"io"
	"math"
	"os"
	"strconv"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"

	"github.com/nlprec/nlprec/internal/csvtext"
	"github.com/nlprec/nlprec/optim"
)

// A row is one line of a table, read by column name. It keeps its first error.
type row struct {
	columns map[string]int
	cells   []string
	err     error
}

// readTable passes each row that is not blank to read.
func readTable(path string, read func(*row)) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer f.Close()
	table := csv.NewReader(transform.NewReader(f, unicode.BOMOverride(encoding.Nop.NewDecoder())))
	table.TrimLeadingSpace, table.ReuseRecord = true, true
	r := row{columns: map[string]int{}}
	header, err := table.Read()
	for i, name := range header {
		r.columns[strings.ToLower(strings.TrimSpace(name))] = i
	}
	if _, found := r.columns["problem"]; err != nil || !found {
		return fmt.Errorf("%s: the first line must name the columns, with commas between: problem,start,method,…", path)
	}
	for {
		if r.cells, err = table.Read(); errors.Is(err, io.EOF) {
			return nil
		} else if strings.TrimSpace(strings.Join(r.cells, "")) == "" && len(r.cells) > 0 {
			continue
		} else if err != nil {
			return fmt.Errorf("%s: %w", path, err)
		}
		if read(&r); r.err != nil {
			line, _ := table.FieldPos(0)
			return fmt.Errorf("%s, line %d: %w", path, line, r.err)
		}
	}
}

func (r *row) fail(err error) { r.err = cmp.Or(r.err, err) }

func (r *row) has(column string) bool {
	_, found := r.columns[column]
	return found
}

func (r *row) text(column string) string {
	i, found := r.columns[column]
	if !found {
		r.fail(fmt.Errorf("there is no column %q", column))
		return ""
	}
	if !utf8.ValidString(r.cells[i]) {
		r.fail(fmt.Errorf("column %q is not UTF-8; save the file as that", column))
	}
	return csvtext.Unescape(r.cells[i])
}

// parse reads a cell, and names it if that fails.
func parse[T int | float64 | bool | optim.Status](r *row, column, kind string, read func(string) (T, error)) T {
	cell := strings.TrimSpace(r.text(column))
	v, err := read(cell)
	if err != nil {
		r.fail(fmt.Errorf("%q in column %q is not %s", cell, column, kind))
	}
	return v
}

func (r *row) count(column string) int { return parse(r, column, "a whole number", strconv.Atoi) }

func (r *row) flag(column string) bool { return parse(r, column, "true or false", strconv.ParseBool) }

func (r *row) number(column string) float64 {
	return parse(r, column, "a number", func(cell string) (float64, error) {
		if cell == "" || cell == "NA" { // as pandas and R write NaN
			return math.NaN(), nil
		}
		return strconv.ParseFloat(cell, 64)
	})
}

func (r *row) status(column string) optim.Status {
	return parse(r, column, "a status", func(cell string) (optim.Status, error) {
		for s := optim.Failed; s <= optim.Diverged; s++ {
			if strings.EqualFold(s.String(), cell) {
				return s, nil
			}
		}
		return 0, strconv.ErrSyntax
	})
}

func (r *row) iteration(indexColumn string) optim.Iteration {
	seconds := r.number("seconds")
	if !(0 <= seconds && seconds < 1e9) {
		r.fail(fmt.Errorf("%g in column \"seconds\" is not a time", seconds))
	}
	return optim.Iteration{
		Index: r.count(indexColumn), Sweeps: r.count("sweeps"), Evaluations: r.count("evaluations"),
		Elapsed: time.Duration(math.Round(1e9 * seconds)),
		F:       r.number("f"), GradNorm: r.number("grad_norm"), StepNorm: r.number("step_norm"),
	}
}
