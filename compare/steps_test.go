package compare_test

import (
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/compare"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

func TestEveryIterateHasAStepNormAtNoCost(t *testing.T) {
	p, x0, _ := valley(0)
	settings := optim.Settings{StepTol: 1e-8}
	alone := Must(optim.Minimize(t.Context(), p, x0, nesterov.Method{}, settings))

	var want []float64
	settings.Observer = func(_ optim.Iteration, x []float64) error {
		image := make([]float64, len(x))
		err := p.Preconditioner.Apply(image, x)
		want = append(want, floats.Distance(image, x, 2))
		return err
	}
	r := Must(compare.Run(t.Context(), []compare.Problem{{New: valley, Settings: settings}}, []optim.Accelerator{nesterov.Method{}}, compare.Options{}))[0]
	if r.Sweeps != alone.Sweeps || len(r.Trace) != len(want) {
		t.Fatalf("%v, with %d iterates observed; alone %v", r.Result, len(want), alone)
	}
	for i, it := range r.Trace {
		if !Near(it.StepNorm, want[i], 1e-12) {
			t.Errorf("iterate %d has %g, want %g", i, it.StepNorm, want[i])
		}
	}
}
