package cp

import (
	"cmp"
	"context"
	"math"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/internal/fit"
	"github.com/nlprec/nlprec/problems/internal/loss"
)

// firstThreshold sets that of a robust loss, to the one given or else to the one that suits the start.
func (p *Problem) firstThreshold() {
	robust, isRobust := p.loss.(loss.Robust)
	switch {
	case !isRobust:
	case p.options.Threshold > 0:
		robust.SetThreshold(p.options.Threshold)
	default:
		robust.SetThreshold(robust.SuitedThreshold(p.start))
	}
}

// searchThreshold is a search that also finds the threshold. That is fixed within a run, so loose runs settle it first.
// If another start then fits so much better that it no longer suits, all is done again from there.
func (p *Problem) searchThreshold(ctx context.Context, a optim.Accelerator, robust loss.Robust) (r Result, err error) {
	const mostLooseRuns, mostSearches = 40, 3
	const looseIterations, looser, settled = 25, 1e4, 0.05
	p.firstThreshold()
	q, sweeps, evaluations := *p, 0, 0
	for searches, looseRuns, isLoose := 0, 0, true; ; {
		trial, settings := q, q.options.Settings
		if isLoose {
			trial.options.Starts, trial.options.AutoStarts = 1, false
			settings.GradTol, settings.MaxIterations = max(settings.GradTol, looser*q.GradTol()), min(cmp.Or(settings.MaxIterations, looseIterations), looseIterations)
			looseRuns++
		} else {
			searches++
		}
		r, err = trial.search(ctx, a, settings)
		sweeps, evaluations = sweeps+r.Sweeps, evaluations+r.Evaluations
		r.Sweeps, r.Evaluations = sweeps, evaluations
		if err != nil || r.Status == optim.Stopped || fit.Interrupted(r.Result) || searches == mostSearches {
			return r, err
		}
		suited := robust.SuitedThreshold(r.X)
		moves := math.Abs(suited-r.Threshold) > settled*r.Threshold
		if !moves && !isLoose {
			return r, nil
		}
		robust.SetThreshold(suited)
		q.start, q.options.Init, isLoose = r.X, cmp.Or(q.options.Init, Random), moves && looseRuns < mostLooseRuns // with an Init, the start is taken as it is
	}
}
