package nesterov

import (
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/nlprec/nlprec/internal/kernel"
	"github.com/nlprec/nlprec/internal/vector"
	"github.com/nlprec/nlprec/optim"
)

// searchPeriod is how often the momentum LineSearch takes a plain step. Left
// alone, β settles near 1 and the iterates circle the minimiser.
const searchPeriod = 10

type state struct {
	Method
	run           *optim.Run
	space         *vector.Space
	y             *optim.Point
	safety        *safety // nil with a gradient and no bounds
	old, velocity []float64
	sinceRestart  int
	lambda        float64  // Nesterov's sequence
	history       []record // of the last Delay iterates, the oldest first
	size, sizeOld float64  // ‖∇f‖ or the residual, at x and xold
}

// A record is what the restart rules compare.
type record struct {
	f     float64
	value float64 // RF: the rise of f from the iterate before; else the rule's norm
	size  float64
}

// forget readies the method for another run.
func (s *state) forget() {
	s.history, s.sinceRestart, s.sizeOld = s.history[:0], 0, 0
	if s.safety != nil {
		s.safety.pacer = newPacer()
	}
}

func (s *state) step(next, cur *optim.Point) {
	if len(s.history) == 0 {
		s.begin(cur)
	}
	floats.SubTo(s.velocity, cur.X(), s.old)
	copy(s.old, cur.X())

	from := s.extrapolate(cur)
	next.SetSweep(from)
	trial := s.measure(next, from, cur)
	refused := from != cur && (s.safety != nil && s.safety.refuses(from, s.velocity) || s.refuses(trial))
	if refused {
		next.SetSweep(cur)
		trial = s.measure(next, cur, cur)
	}
	if refused || s.paused() {
		s.sinceRestart, s.lambda = 0, 1
	}
	if s.safety != nil && !s.run.HasObjective() {
		s.safety.pacer.see(trial.size, refused)
	}

	if len(s.history) == cap(s.history) {
		s.history = s.history[:copy(s.history, s.history[1:])]
	}
	s.history = append(s.history, trial)
	s.size, s.sizeOld = trial.size, s.size
	s.sinceRestart++
}

func (s *state) paused() bool { return s.safety != nil && s.safety.pacer.pause > 0 }

// extrapolate returns x + β·(x − xold), which is cur itself if β is 0.
func (s *state) extrapolate(cur *optim.Point) *optim.Point {
	if s.sinceRestart == 0 || s.paused() {
		return cur
	}
	beta := 1.0
	switch s.Momentum {
	case GradientRatio:
		beta = s.size / s.sizeOld
	case Sequence:
		last := s.lambda
		s.lambda = (1 + math.Sqrt(1+4*last*last)) / 2
		beta = (last - 1) / s.lambda
	case LineSearch:
		if s.sinceRestart%searchPeriod == 0 {
			return cur
		}
		if line := s.run.Line(s.y, cur, s.velocity); line.Search(s.Search) > 0 {
			return s.y
		}
		return cur
	}
	if !(beta > 0 && kernel.Finite(beta)) {
		return cur
	}
	if s.safety != nil {
		s.safety.place(s.y, cur, beta, s.size/s.sizeOld, s.velocity)
	} else {
		s.y.SetAlong(cur, beta, s.velocity)
	}
	return s.y
}

func (s *state) refuses(trial record) bool {
	eta, past := 1.0, s.history[0]
	if s.Slack {
		eta = max(1.25-0.02*float64(s.sinceRestart-1), 1.15)
	}
	switch {
	case !kernel.Finite(trial.size + trial.value):
		return true
	case s.Restart == NoRestart:
		return false
	case s.Restart == SpeedRestart:
		return eta*trial.value < past.value || !s.run.HasGradient() && trial.size > eta*past.size
	case s.Restart == GradientRestart || trial.value == 0 && !s.run.HasGradient(): // f is absent or cannot tell
		return trial.size > eta*past.size
	}
	rise := trial.value
	for _, since := range s.history[1:] {
		rise += since.value
	}
	return rise > (eta-1)*math.Abs(past.f)
}

func (s *state) begin(start *optim.Point) {
	first := record{size: math.Inf(1)}
	if s.run.HasObjective() {
		first.f = start.F()
	}
	if s.run.HasGradient() {
		first.size = start.GradNorm()
	}
	s.history, s.size, s.lambda = append(s.history, first), first.size, 1
}

// measure describes p = q(from), a successor to cur. It evaluates f only for a
// rule that needs it.
func (s *state) measure(p, from, cur *optim.Point) (m record) {
	switch {
	case !s.run.HasGradient():
		m.size = from.StepNorm()
	case s.Momentum == GradientRatio || s.Restart == GradientRestart:
		m.size = p.GradNorm()
	case s.run.HasPreconditioner():
		m.size = from.StepNorm()
	}
	switch {
	case s.Restart == FunctionRestart && s.run.HasObjective():
		m.f, m.value = p.F(), s.run.Rise(cur, p)
	case s.Restart == SpeedRestart:
		m.value = s.space.Distance(p.X(), cur.X())
	}
	return m
}
