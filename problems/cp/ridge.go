package cp

import (
	"cmp"
	"context"
	"strconv"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/kruskal"
)

// These are the ridges that AutoRidge tries, in their unit. The first suits most real data.
var (
	fallingShares = []float64{1e-4, 3e-5, 1e-5, 3e-6, 1e-6}
	risingShares  = []float64{2e-4, 5e-4, 1e-3, 3e-3, 1e-2, 3e-2}
)

// A fit that has a minimum reaches it in far fewer than crawl iterations.
const crawl = 1000

// ridgeUnit returns ‖T‖^(2−2/N) for N modes, at which the penalty of a model is as
// large as the data. With cells missing, a model is larger than the data, and the unit less.
func (p *Problem) ridgeUnit() float64 {
	if size := p.factorSize(); size > 0 {
		return p.loss.Scale() / size / size * kruskal.Root(p.data.ObservedShare, len(p.terms.Free))
	}
	return 0
}

// needsRidge reports whether a fit seems to have no minimum. One that a user's limit
// has cut short does not tell.
func needsRidge(r Result) bool {
	if r.Status == optim.Stopped || r.Status == optim.Cancelled {
		return false
	}
	return fit.NoBestFit(r.WarningKinds) || r.Status == optim.IterationLimit && r.Iterations >= crawl
}

// leastRidge goes down the ridges while the fits are sound, and then up until one is
// sound and close to the free fit. Each is a fit of its own from the same starts, so
// that its ridge alone repeats it; some may therefore end in a worse minimum.
func (p *Problem) leastRidge(ctx context.Context, a optim.Accelerator, free Result) (best Result, err error) {
	const near = 1.01
	settings := p.options.Settings
	settings.MaxIterations = min(cmp.Or(settings.MaxIterations, crawl), crawl)
	best = free
	found := func() bool { return best.Ridge > 0 && best.RelError <= near*free.RelError }
	ended := false
	try := func(share float64) (sound bool) {
		var trial Result
		trial, err = p.withRidge(twoDigits(share*p.ridgeUnit())).search(ctx, a, settings)
		ended = err != nil || trial.Status == optim.Stopped
		if ended {
			best.Status, best.Reason = trial.Status, trial.Reason
			return false
		}
		sound = trial.Status.Converged() && !fit.NoBestFit(trial.WarningKinds)
		if sound && (best.Ridge == 0 || trial.RelError <= max(best.RelError, near*free.RelError)) {
			best = trial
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
	return best, err
}

// twoDigits rounds v to a number that is easy to type.
func twoDigits(v float64) float64 {
	rounded, _ := strconv.ParseFloat(strconv.FormatFloat(v, 'e', 1, 64), 64)
	return rounded
}
