// Package nesterov is Nesterov acceleration with restarts, after Mitchell, Ye and
// De Sterck, "Nesterov acceleration of alternating least squares for canonical
// tensor decomposition" (arXiv:1810.05846).
//
// Each iteration is x ← q(x + β·(x − xold)). Where the restart rule refuses
// that, it is x ← q(x). Without a preconditioner, q is a step of steepest
// descent. Where the problem has no f or no gradient, the residual ‖q(y) − y‖ of
// each sweep stands in for it. With q alone it also restarts where q pulls against
// the momentum, and pauses that while plain sweeps converge faster.
package nesterov

import (
	"cmp"
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/accel/internal/name"
	"github.com/nlprec/nlprec/internal/backstage"
	"github.com/nlprec/nlprec/linesearch/morethuente"
	"github.com/nlprec/nlprec/optim"
)

// Method is the accelerator. The zero value is the paper's choice, RF-SG.
type Method struct {
	Restart  Restart  // default FunctionRestart
	Momentum Momentum // default GradientRatio
	// Delay (Dd) compares a trial with the iterate this many back; default 1.
	Delay int
	// Slack (E) lets a trial be worse by a factor η, which is 1.25 after a restart
	// and falls by 0.02 an iteration to 1.15.
	Slack bool
	// Search is for the momentum LineSearch.
	Search morethuente.Options
}

// Restart is a rule for refusing a trial.
type Restart int

// The rules.
const (
	FunctionRestart Restart = iota // RF: f rises
	GradientRestart                // RG: ‖∇f‖ rises
	SpeedRestart                   // RX: ‖x − xold‖ falls
	NoRestart
)

// Momentum is a way to choose β.
type Momentum int

// The ways.
const (
	GradientRatio Momentum = iota // SG: ‖∇f(x)‖ / ‖∇f(xold)‖
	Sequence                      // SN: Nesterov's weights, from the last restart
	One                           // S1: 1
	LineSearch                    // LS: the β that minimises f, and 0 every tenth time; it needs a gradient
)

const maxDelay = 10_000

// String returns a name such as "nesterov-RG-SN-D2".
func (m Method) String() string {
	restart := name.Choice(m.Restart, "RF", "RG", "RX", "")
	if m.Momentum == LineSearch && m.Restart == FunctionRestart {
		restart = ""
	}
	return "nesterov" + restart + name.Choice(m.Momentum, "SG", "SN", "S1", "LS") +
		name.Count("D", m.Delay) + name.Flag("E", m.Slack) + name.Search(m.Search)
}

// Start implements [optim.Accelerator].
func (m Method) Start(r *optim.Run) (optim.Step, error) {
	kit := backstage.Of(r)
	kit.Enrol(m, backstage.InSpace, nil)
	switch {
	case m.Restart < FunctionRestart || m.Restart > NoRestart:
		return nil, fmt.Errorf("there is no Restart %d", m.Restart)
	case m.Momentum < GradientRatio || m.Momentum > LineSearch:
		return nil, fmt.Errorf("there is no Momentum %d", m.Momentum)
	case m.Delay < 0 || m.Delay > maxDelay:
		return nil, fmt.Errorf("the delay is %d; it must be from 1 to %d", m.Delay, maxDelay)
	case m.Momentum != LineSearch && m.Search != morethuente.Options{}:
		return nil, errors.New("only the momentum LineSearch (LS) has line search options")
	case m.Momentum == LineSearch:
		if m.Restart == GradientRestart || m.Restart == SpeedRestart || m.Delay > 1 || m.Slack {
			return nil, errors.New("the momentum LineSearch (LS) takes no restart, delay or slack")
		}
		if err := cmp.Or(r.CheckLineSearch(), m.Search.Validate()); err != nil {
			return nil, err
		}
		m.Restart = NoRestart
	}
	s := &state{
		Method: m, run: r, space: kit.Space, y: r.NewPoint(), old: make([]float64, r.Dim()), velocity: make([]float64, r.Dim()),
		history: make([]record, 0, max(m.Delay, 1)),
	}
	if lower, _ := r.Bounds(); r.HasPreconditioner() && (!r.HasGradient() || lower != nil) {
		s.safety = newSafety(r)
	}
	kit.OnRestart(s.forget)
	return s.step, nil
}
