package loss

import (
	"errors"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/team"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/poisson"
	"github.com/nlprec/nlprec/problems/internal/term"
)

// Poisson is f = Σ m − x·ln m, for counts x. Its sweep keeps the factors nonnegative by
// itself, and knows no other term.
var Poisson = Kind{
	Name: "Poisson", New: newPoisson, Nonnegative: true,
	Misfit: poisson.Deviance,
	ZeroMisfits: func(dst []float64, factor kernel.Mat, others []kernel.Mat) {
		for r := range factor.Rows {
			scale := 2.0
			for _, other := range others {
				scale *= floats.Sum(other.Row(r))
			}
			floats.AddScaled(dst, scale, factor.Row(r))
		}
	},
	Miss: func(x, guess, mean float64) float64 {
		// One count where a model has 0 would make its deviance infinite, so it is mixed with the mean.
		const doubt = 0.01
		return poisson.Deviance(x, guess+doubt*(mean-guess))
	},
	Baseline: func(mean float64) float64 { return mean },
}

type poissonLoss struct {
	data *Data
	rows *poisson.Problem
}

func newPoisson(d *Data, terms *term.Set, threads *team.Team) (Loss, error) {
	c := poisson.Config{Layout: d.Layout, Free: terms.Free, Part: d.Part, Incomplete: d.Incomplete(), Reducer: d.Reducer}
	rows, err := poisson.New(d.Local, c, threads)
	if err := d.Agree(err); err != nil {
		return nil, err
	}
	return &poissonLoss{d, rows}, rows.Join()
}

func (l *poissonLoss) Fork(_ *term.Set, threads *team.Team) (Loss, error) {
	rows, err := l.rows.Fork(threads)
	return &poissonLoss{l.data, rows}, err
}

func (l *poissonLoss) Sweep(dst, x []float64, _ *term.Set) error { return l.rows.Sweep(dst, x) }

func (l *poissonLoss) Evaluate(x, grad []float64, _ *term.Set) (float64, error) {
	return l.rows.Evaluate(x, grad)
}

func (l *poissonLoss) Line(*term.Set) func(x, dir []float64) (optim.LineFunc, error) { return nil }

func (l *poissonLoss) Admit(x []float64) error { return l.rows.Admit(x) }
func (l *poissonLoss) Noise() float64          { return l.rows.Noise }
func (l *poissonLoss) Floor() float64          { return l.rows.Floor }
func (l *poissonLoss) Scale() float64          { return l.rows.Total }

// Error is the deviance.
func (l *poissonLoss) Error(value float64) float64 { return max(2*(value-l.rows.Floor), 0) }

func (l *poissonLoss) Measure(run optim.Result, _ *term.Set) (fit.Quality, error) {
	if l.data.Reducer != nil && run.Status == optim.Failed {
		return fit.Quality{}, errors.New("cp: the processes may be out of step")
	}
	findMisfit := l.rows.Misfit
	if l.data.ListsObserved() {
		findMisfit = l.data.misfitByCell
	}
	misfit, err := findMisfit(run.X)
	deviance := l.Error(run.F)
	return fit.Quality{F: run.F, RelError: fit.RelError(misfit, l.data.SquaredNorm), Deviance: deviance, Error: deviance}, err
}
