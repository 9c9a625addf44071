// Package job turns options and data into a model and its report. It has all that
// a front end needs but its own way to ask and to tell: it knows no flags, prints
// nothing and handles no signal.
//
// A job is a [Fit] or a [Survey], and goes in two steps. Load checks the options and
// reads whatever is not in memory. Run does the work, and writes the files that were
// asked for, if any.
//
// Messages name an option as the command spells it, such as --max-iter.
package job

import (
	"fmt"
	"math"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// A Monitor is told how a job is going, one call at a time.
type Monitor interface {
	// Begin names the phase that begins, such as "making the start".
	Begin(phase string)
	// Observe sees each iteration of each run.
	Observe(it optim.Iteration)
	// Warn tells of trouble beside the fit. What concerns the data or the model comes with them.
	Warn(warnings ...string)
}

// silent is the default Monitor.
type silent struct{}

func (silent) Begin(string)            {}
func (silent) Observe(optim.Iteration) {}
func (silent) Warn(...string)          {}

// A Source is a value in memory, or else the path of its file. The zero value is none.
type Source[T tensorio.Model | tensorio.File] struct {
	Value *T
	Path  string
}

func (s Source[T]) given() bool { return s.Value != nil || s.Path != "" }

// A UsageError is a mistake in the options, rather than in the data.
type UsageError string

func (e UsageError) Error() string { return string(e) }

// Usagef formats a UsageError.
func Usagef(format string, args ...any) error { return UsageError(fmt.Sprintf(format, args...)) }

// refuseIf returns a UsageError if an option is wrong.
func refuseIf(wrong bool, message string) error {
	if wrong {
		return UsageError(message)
	}
	return nil
}

// AtLeast returns an error if an option is below least or not finite. Nil is one that was not given.
func AtLeast[T int | float64 | time.Duration](option string, value *T, least int) error {
	if value != nil && !(*value >= T(least) && float64(*value) < math.Inf(1)) {
		return Usagef("--%s must be at least %d, not %v", option, least, *value)
	}
	return nil
}

// valueOf returns zero for an option that was not given.
func valueOf[T int | float64 | time.Duration](option *T) T {
	if option == nil {
		return 0
	}
	return *option
}

// checkExtension returns an error unless path is empty or ends in one of the extensions.
func checkExtension(option, path string, extensions ...string) error {
	if path != "" && !slices.Contains(extensions, strings.ToLower(filepath.Ext(path))) {
		return Usagef("--%s %s must end in %s", option, path, strings.Join(extensions, " or "))
	}
	return nil
}
