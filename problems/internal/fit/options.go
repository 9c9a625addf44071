package fit

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/optim"
)

// Options are those that every model has. A caller's Settings reach a run only through them.
type Options struct {
	Starts     int
	AutoStarts bool // Starts is then a cap
	Threads    int
	Settings   optim.Settings
}

// Check is called when a model's problem is made.
func (o Options) Check() error {
	if o.Starts < 0 || o.Threads < 0 {
		return fmt.Errorf("the starts (%d) and threads (%d) cannot be negative", o.Starts, o.Threads)
	}
	if s := o.Settings; s.Scale != nil || s.History != nil || s.Split != nil {
		return errors.New("a decomposition lays out its own variables and runs from several starts, so its Settings take no Scale, History or Split; " +
			"for those, give its Problem to optim.Minimize")
	}
	return nil
}

// runSettings returns the settings of each run, given the model's own tolerance.
func (o Options) runSettings(gradTol float64) optim.Settings {
	s := o.Settings
	s.Threads = cmp.Or(s.Threads, o.Threads)
	if !hasTolerance(s) {
		s.GradTol = gradTol
	}
	return s
}

// hasTolerance counts an invalid one too, so that the run refuses it.
func hasTolerance(s optim.Settings) bool {
	return cmp.Or(s.GradTol, s.RelGradTol, s.GradTolPerVar, s.GradTolInf, s.StepTol, s.RelStepTol, s.StepTolInf, s.RelFTol) != 0
}
