package job

import (
	"context"

	"github.com/nlprec/nlprec/optim"
)

// RunTraced is [LoadedFit.Run] that also returns each iteration of the run that was kept.
func (l *LoadedFit) RunTraced(ctx context.Context) (*Result, []optim.Iteration, error) {
	p := &tracedProblem{problem: l.problem}
	result, err := (&LoadedFit{Data: l.Data, fit: l.fit, problem: p}).Run(ctx)
	return result, p.trace, err
}

type tracedProblem struct {
	problem
	trace []optim.Iteration
}

func (p *tracedProblem) prepare(ctx context.Context, settings optim.Settings) (values int, err error) {
	settings.Trace = true
	return p.problem.prepare(ctx, settings)
}

func (p *tracedProblem) decompose(ctx context.Context, a optim.Accelerator) (decomposition, error) {
	d, err := p.problem.decompose(ctx, a)
	p.trace = d.run.Trace
	return d, err
}
