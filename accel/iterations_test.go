package accel_test

import (
	"maps"
	"math"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

const seeds, fieldSeeds, sweepLimit = 10, 5, 10_000

// isField reports whether a family is one of the six large ones, which have their own peers.
func isField(name string) bool { return strings.HasPrefix(name, "y-") }

// instances are made once, since finding their answers takes longer than any run.
var instances = sync.OnceValue(func() map[string][]iterations.Problem {
	all := map[string][]iterations.Problem{}
	for _, family := range iterations.All() {
		count := uint64(seeds)
		if isField(family.Name) {
			count = fieldSeeds
		}
		for seed := range count {
			all[family.Name] = append(all[family.Name], Must(family.New(0, seed)))
		}
	}
	return all
})

// inForm returns the map alone (q), with f (fq), or with all that there is (fgq).
func inForm(p iterations.Problem, form string) optim.Problem {
	switch form {
	case "q":
		return optim.Problem{Preconditioner: p.Preconditioner}
	case "fq":
		return optim.Problem{Objective: withoutGradient(p.Objective), Preconditioner: p.Preconditioner}
	}
	return p.Problem
}

func withoutGradient(f optim.Objective) optim.ValueFunc {
	return func(x []float64) (float64, error) { return f.Evaluate(x, nil) }
}

// A score sums up runs. One that does not converge counts as the limit.
type score struct {
	sweeps, evaluations geometricMean
	right, runs         int
}

func (s *score) join(other score) {
	s.sweeps.add(other.sweeps.value())
	s.evaluations.add(other.evaluations.value())
	s.right, s.runs = s.right+other.right, s.runs+other.runs
}

func runFamily(t *testing.T, name, form, method string) (s score) {
	for _, p := range instances()[name] {
		settings := optim.Settings{StepTol: p.StepTol, MaxSweeps: sweepLimit, MaxIterations: 2 * sweepLimit}
		r, _ := optim.Minimize(t.Context(), inForm(p, form), p.Start, Must(accel.Parse(method)), settings)
		s.count(r, p)
	}
	return s
}

func (s *score) count(r optim.Result, p iterations.Problem) {
	s.runs++
	if !r.Status.Converged() {
		r.Sweeps = sweepLimit
	} else if p.Right(r.X) {
		s.right++
	}
	s.sweeps.add(float64(r.Sweeps))
	s.evaluations.add(float64(max(r.Evaluations, 1)))
}

// peerRows returns the rows for one problem and form; there are none for a form that it lacks.
func peerRows(name, form string) []Row {
	return slices.DeleteFunc(Rows(Reference("peers.csv")), func(r Row) bool { return r["problem"] != name || r["form"] != form })
}

// bestPeer returns the fewest sweeps of those peers that are right most often.
func bestPeer(rows []Row) float64 {
	return slices.MinFunc(rows, func(a, b Row) int {
		if more := int(b.Number("right") - a.Number("right")); more != 0 {
			return more
		}
		return int(math.Copysign(1, a.Number("sweeps")-b.Number("sweeps")))
	}).Number("sweeps")
}

func TestAutoBeatsThePeers(t *testing.T) {
	NeedSpeed(t)
	for form, want := range map[string]struct {
		sweeps float64
		right  int
	}{"q": {52, 205}, "fq": {62, 137}} {
		var tuned, heldOut score
		var overBest [2]geometricMean
		for _, family := range iterations.All() {
			rows := peerRows(family.Name, form)
			if len(rows) == 0 {
				continue
			}
			got, peer := runFamily(t, family.Name, form, "auto"), bestPeer(rows)
			t.Logf("%-2s %-17s %6.1f sweeps, %2d right; the best peer %6.1f", form, family.Name, got.sweeps.value(), got.right, peer)
			if family.HeldOut {
				heldOut.join(got)
				overBest[1].add(got.sweeps.value() / peer)
				continue
			}
			tuned.join(got)
			if overBest[0].add(got.sweeps.value() / peer); got.sweeps.value() > 1.2*peer {
				t.Errorf("%s, %s: %.1f sweeps, and the best peer %.1f", family.Name, form, got.sweeps.value(), peer)
			}
		}
		for i, s := range []score{tuned, heldOut} {
			t.Logf("%s, held out %v: %.1f sweeps, %d of %d right, %.2f of each problem's best peer", form, i == 1, s.sweeps.value(), s.right, s.runs, overBest[i].value())
		}
		if tuned.sweeps.value() > want.sweeps || tuned.right < want.right || overBest[1].value() > 1 || heldOut.right < heldOut.runs*9/10 {
			t.Errorf("%s is outside its bounds", form)
		}
	}
}

// TestAutoTakesHalfThePeersSweeps logs the table in docs/iterations.md.
func TestAutoTakesHalfThePeersSweeps(t *testing.T) {
	NeedSpeed(t)
	for _, heldOut := range []bool{false, true} {
		for _, form := range []string{"q", "fq"} {
			scores := map[string]*score{"auto": {}, "squarem": {}, "daarem": {}, "scs-aa1": {}, "scs-aa2": {}}
			for _, family := range iterations.All() {
				rows := peerRows(family.Name, form)
				if family.HeldOut != heldOut || len(rows) == 0 {
					continue
				}
				scores["auto"].join(runFamily(t, family.Name, form, "auto"))
				for _, row := range rows {
					s := scores[row["method"]]
					s.sweeps.add(row.Number("sweeps"))
					s.right, s.runs = s.right+int(row.Number("right")), s.runs+seeds
				}
			}
			for _, method := range slices.Sorted(maps.Keys(scores)) {
				s := scores[method]
				if s.runs == 0 {
					continue
				}
				t.Logf("held out %-5v %-2s %-8s %4.0f sweeps, %d of %d right", heldOut, form, method, s.sweeps.value(), s.right, s.runs)
				if method != "auto" && scores["auto"].sweeps.value() > s.sweeps.value()/2 {
					t.Errorf("auto takes over half the sweeps of %s", method)
				}
			}
		}
	}
}

func TestAutoIsLevelWithThePeersOnFields(t *testing.T) {
	NeedSpeed(t)
	var overBest geometricMean
	for _, family := range iterations.All() {
		rows := slices.DeleteFunc(Rows(Reference("peers-fields.csv")), func(r Row) bool { return r["problem"] != family.Name || r["form"] != "q" })
		if len(rows) == 0 {
			continue
		}
		got, peer := runFamily(t, family.Name, "q", "auto"), bestPeer(rows)
		t.Logf("%-10s %5.1f sweeps, %d right; the best peer %5.1f", family.Name, got.sweeps.value(), got.right, peer)
		overBest.add(got.sweeps.value() / peer)
		if got.right < got.runs || got.sweeps.value() > 1.35*peer {
			t.Errorf("%s is outside its bounds", family.Name)
		}
	}
	if t.Logf("%.2f of each problem's best peer", overBest.value()); overBest.value() > 1 {
		t.Fail()
	}
}

func TestLazyEvaluation(t *testing.T) {
	NeedSpeed(t)
	var all score
	for _, family := range iterations.All() {
		if !family.HeldOut && len(peerRows(family.Name, "fq")) > 0 {
			all.join(runFamily(t, family.Name, "fq", "shifted-f4"))
		}
	}
	if t.Logf("%.1f sweeps, %.1f evaluations, %d right", all.sweeps.value(), all.evaluations.value(), all.right); all.evaluations.value() > 30 || all.right < 137 {
		t.Fail()
	}
}

func TestSquaremCountsAreRs(t *testing.T) {
	NeedSpeed(t)
	for _, row := range Rows(Reference("peers.csv")) {
		if row["method"] != "squarem" || row.Number("converged") < seeds {
			continue
		}
		if got := runFamily(t, row["problem"], row["form"], "squarem").sweeps.value(); !Near(got, row.Number("sweeps"), 0.1) {
			t.Errorf("%s, %s: %.1f sweeps, and R %s", row["problem"], row["form"], got, row["sweeps"])
		}
	}
}

func TestAutoSweepsOnlyWhereFIsNoHigher(t *testing.T) {
	for name, problems := range instances() {
		p := problems[0]
		if p.Objective == nil {
			continue
		}
		lowest, watched := math.Inf(1), inForm(p, "fq")
		watched.Preconditioner = mapOf(func(dst, x []float64) {
			f := Must(p.Objective.Evaluate(x, nil))
			if !(f <= lowest+1e-11*max(1, math.Abs(f))) {
				t.Errorf("%s: q is applied where f is %v, after %v", name, f, lowest)
			}
			lowest = min(lowest, f)
			_ = p.Preconditioner.Apply(dst, x)
		})
		Must(optim.Minimize(t.Context(), watched, p.Start, accel.Auto{}, optim.Settings{StepTol: p.StepTol}))
	}
}
