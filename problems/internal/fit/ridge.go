package fit

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"strconv"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/contract"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// These are the ridges that leastRidge tries, in their unit. The first suits most real data.
var (
	fallingShares = []float64{1e-4, 3e-5, 1e-5, 3e-6, 1e-6}
	risingShares  = []float64{2e-4, 5e-4, 1e-3, 3e-3, 1e-2, 3e-2}
)

// Crawl is far more iterations than a fit needs that has a minimum.
const Crawl = 1000

// needsRidge reports whether a fit seems to have no minimum. One that a user's limit
// has cut short does not tell.
func needsRidge(r Result) bool {
	if r.Status == optim.Stopped || r.Status == optim.Cancelled {
		return false
	}
	return NoBestFit(r.Warnings.Kinds) || r.Status == optim.IterationLimit && r.Iterations >= Crawl
}

// A RidgeSearch fits from all starts with a ridge, which may be 0.
type RidgeSearch[M any] func(ridge float64, s optim.Settings) (M, Result, error)

// WithRidge searches with the ridge that is given, or else with the automatic one. It asks for that one's unit after the free fit.
func WithRidge[M any](ridge float64, auto bool, unit func() float64, settings optim.Settings, search RidgeSearch[M]) (M, Result, error) {
	if auto {
		return leastRidge(unit, settings, search)
	}
	model, r, err := search(ridge, settings)
	r.Ridge = ridge
	return model, r, err
}

// searchFree does not wait for the end of a fit that still cancels or runs away after Crawl iterations.
func searchFree[M any](settings optim.Settings, search RidgeSearch[M]) (M, Result, error) {
	if cmp.Or(settings.MaxIterations, defaultIterations) > Crawl {
		short := settings
		short.MaxIterations = Crawl
		if model, r, err := search(0, short); err != nil || r.Status != optim.IterationLimit || NoBestFit(r.Warnings.Kinds) {
			return model, r, err
		}
	}
	return search(0, settings)
}

// leastRidge returns the free fit, unless that needs a ridge. It then goes down the ridges while the fits are sound, and up
// until one is sound and close to the free fit. Each is a fit of its own from the same starts, so that its ridge alone
// repeats it; some may therefore end in a worse minimum.
func leastRidge[M any](unit func() float64, settings optim.Settings, search RidgeSearch[M]) (_ M, best Result, err error) {
	const near = 1.01
	model, free, err := searchFree(settings, search)
	if err != nil || !needsRidge(free) {
		return model, free, err
	}
	settings.MaxIterations = min(cmp.Or(settings.MaxIterations, Crawl), Crawl)
	best = free
	found := func() bool { return best.Ridge > 0 && best.RelError <= near*free.RelError }
	ended := false
	try := func(share float64) (sound bool) {
		ridge := twoDigits(share * unit())
		other, trial, failure := search(ridge, settings)
		trial.Ridge, err = ridge, failure
		ended = err != nil || trial.Status == optim.Stopped
		if ended {
			best.Status, best.Reason = trial.Status, trial.Reason
			return false
		}
		sound = trial.Status.Converged() && !NoBestFit(trial.Warnings.Kinds)
		if sound && (best.Ridge == 0 || trial.RelError <= max(best.RelError, near*free.RelError)) {
			model, best = other, trial
		}
		return sound
	}
	for _, share := range fallingShares {
		if !try(share) {
			break
		}
	}
	for _, share := range risingShares {
		if !ended && !found() {
			try(share)
		}
	}
	return model, best, err
}

// twoDigits rounds v to a number that is easy to type.
func twoDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 1, 64), 64)
	return rounded
}

// RidgeRemedy is that for a model with no best fit.
func RidgeRemedy(ridge float64, auto bool) string {
	switch {
	case auto:
		return "no ridge that was tried gave a sound fit, so lower the rank"
	case ridge > 0:
		return "use a larger ridge, which AutoRidge (--ridge auto) chooses"
	}
	return "use a ridge, which AutoRidge (--ridge auto) chooses"
}

// CheckRidge checks the two options.
func CheckRidge(ridge float64, auto bool) error {
	switch {
	case !(ridge >= 0 && kernel.Finite(ridge)):
		return fmt.Errorf("the ridge is %g; it must be finite and not negative", ridge)
	case auto && ridge > 0:
		return errors.New("give a ridge or AutoRidge, not both")
	}
	return nil
}

// FactorSize returns the norm of a free factor in a balanced model as large as the
// data. Fixed factors keep the size that they have in x.
func FactorSize(l contract.Layout, x []float64, free []int, squaredNorm float64) float64 {
	norm, fixed := kruskal.Root(squaredNorm, 2), 1.0
	for n, rank := range l.Ranks {
		if !slices.Contains(free, n) {
			fixed *= kernel.Norm(l.Factor(x, n).Data) / kruskal.Root(float64(rank), 2)
		}
	}
	return kruskal.Root(norm/cmp.Or(fixed, 1), len(free))
}
