package accel_test

import (
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/accel/anderson"
	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/ncg"
	"github.com/nlprec/nlprec/accel/nesterov"
	"github.com/nlprec/nlprec/accel/newton"
	"github.com/nlprec/nlprec/accel/ngmres"
	"github.com/nlprec/nlprec/accel/shifted"
	"github.com/nlprec/nlprec/accel/squarem"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
)

func TestParse(t *testing.T) {
	for name, want := range map[string]optim.Accelerator{
		"AUTO": accel.Auto{}, "als": optim.Plain{}, "HOOI": optim.Plain{},
		"nesterov":             nesterov.Method{},
		"Nesterov-ALS-RF-SG":   nesterov.Method{},
		"Nesterov-ALS":         nesterov.Method{Restart: nesterov.NoRestart, Momentum: nesterov.Sequence},
		"nesterov-S1":          nesterov.Method{Restart: nesterov.NoRestart, Momentum: nesterov.One},
		"nesterov-RG-SN-D2":    nesterov.Method{Restart: nesterov.GradientRestart, Momentum: nesterov.Sequence, Delay: 2},
		"nesterov-rx-s1-e":     nesterov.Method{Restart: nesterov.SpeedRestart, Momentum: nesterov.One, Slack: true},
		"Nesterov-ALS-LS":      nesterov.Method{Momentum: nesterov.LineSearch},
		"GMRES-ALS":            ngmres.Method{},
		"ngmres-w3":            ngmres.Method{Window: 3},
		"anderson-w5":          anderson.Method{Window: 5},
		"Anderson-ALS-w20":     anderson.Method{Window: 20, LineSearch: true},
		"shifted-w7-f4":        shifted.Method{Window: 7, EvaluateEvery: 4},
		"SQUAREM":              squarem.Method{},
		"newton-w9":            newton.Method{Window: 9},
		"NCG-ALS":              ncg.Method{},
		"ncg-PR-LP-r7":         ncg.Method{Update: ncg.PolakRibiere, Left: true, Period: 7},
		"L-BFGS":               lbfgs.Method{},
		"lbfgs-LP-LS-m9":       lbfgs.Method{Left: true, LineSearch: true, Memory: 9},
		"ncg-curv0.25-evals30": ncg.Method{Search: morethuente.Options{Curvature: 0.25, MaxEvaluations: 30}},
	} {
		for _, text := range []string{name, want.String()} {
			if got, err := accel.Parse(text); err != nil || got != want {
				t.Errorf("%s: %#v, %v", text, got, err)
			}
		}
	}
	for _, name := range []string{"", "broyden", "auto-w3", "ngmres-w0", "ngmres-w3-w4", "nesterov-RF-RG", "nesterov-LS-E", "ncg-", "anderson-curv0.1"} {
		WantError(t, ErrorOf(accel.Parse(name)), `"`+name+`"`)
	}
}

func FuzzParse(f *testing.F) {
	for _, name := range allMethods {
		f.Add(name + "-dec0.001")
	}
	f.Fuzz(func(t *testing.T, name string) {
		if a, err := accel.Parse(name); err == nil {
			if again, err := accel.Parse(a.String()); err != nil || again != a {
				t.Errorf("%q is %#v, but its name %q gives %#v, %v", name, a, a, again, err)
			}
		}
	})
}

func TestBadOptionsAreRefusedBeforeAnyWork(t *testing.T) {
	p, search := classic.Quadratic(2), morethuente.Options{Decrease: 2}
	for words, a := range map[string]optim.Accelerator{
		"window is -1": ngmres.Method{Window: -1}, "window is 1000000": anderson.Method{Window: 1e6},
		"memory is -1": lbfgs.Method{Memory: -1}, "no Update 9": ncg.Method{Update: 9}, "period is -1": ncg.Method{Period: -1},
		"no Restart 9": nesterov.Method{Restart: 9}, "no Momentum 9": nesterov.Method{Momentum: 9}, "delay is -1": nesterov.Method{Delay: -1},
		"Decrease is 2": ncg.Method{Search: search}, "only the form": anderson.Method{Search: search}, "only the momentum": nesterov.Method{Search: search},
		"window is 1001": shifted.Method{Window: 1001}, "EvaluateEvery is -1": shifted.Method{EvaluateEvery: -1}, "needs a preconditioner": shifted.Method{},
		"window is -2":     newton.Method{Window: -2},
		"takes no restart": nesterov.Method{Momentum: nesterov.LineSearch, Slack: true},
	} {
		r, err := optim.Minimize(t.Context(), optim.Problem{Objective: p.Objective}, p.Start, a, optim.Settings{})
		if WantError(t, err, words); r.Evaluations > 0 {
			t.Errorf("%v did work first", a)
		}
	}
}
