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
func (p *Problem) searchThreshold(ctx context.Context, a optim.Accelerator, settings optim.Settings) (m Model, r fit.Result, err error) {
	const mostRuns, mostSearches = 50, 3
	const settled = 0.05
	p.firstThreshold()
	q, robust := *p, p.loss.(loss.Robust)
	for runs, searches, isLoose := 1, 0, true; ; runs++ {
		before := r
		if isLoose {
			m, r, err = q.searchLoosely(ctx, a, settings)
		} else {
			m, r, err = q.search(ctx, a, settings)
			searches++
		}
		r.Sweeps, r.Evaluations = r.Sweeps+before.Sweeps, r.Evaluations+before.Evaluations
		if err != nil || r.Status == optim.Stopped || fit.Interrupted(r.Result) || searches == mostSearches {
			return m, r, err
		}
		suited := robust.SuitedThreshold(r.X)
		moves := math.Abs(suited/robust.Threshold()-1) > settled
		if !moves && !isLoose {
			return m, r, nil
		}
		robust.SetThreshold(suited)
		isLoose = moves && runs < mostRuns
		q.start, q.options.Init = r.X, cmp.Or(q.options.Init, Random) // with an Init, a start is taken as it is
	}
}

// searchLoosely makes one short run, which brings the residuals to about their size.
func (p *Problem) searchLoosely(ctx context.Context, a optim.Accelerator, s optim.Settings) (Model, fit.Result, error) {
	const iterations, looser = 25, 1e4
	single := *p
	single.options.Starts, single.options.AutoStarts = 1, false
	s.GradTol, s.MaxIterations = max(s.GradTol, looser*p.GradTol()), min(cmp.Or(s.MaxIterations, iterations), iterations)
	return single.search(ctx, a, s)
}
