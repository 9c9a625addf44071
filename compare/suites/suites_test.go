package suites_test

import (
	"testing"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/suites"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
)

func TestEachSuiteHasItsProblems(t *testing.T) {
	for want, problems := range map[int][]compare.Problem{
		8:  suites.Classic(8),
		60: suites.Paper(1),
		37: Must(suites.Iterations(suites.IterationOptions{})),
		22: Must(suites.Iterations(suites.IterationOptions{Given: suites.WithValue})),
		14: Must(suites.Iterations(suites.IterationOptions{Given: suites.WithGradient})),
	} {
		for _, r := range Must(compare.Run(t.Context(), problems[:2], []optim.Accelerator{accel.Auto{}}, compare.Options{})) {
			if len(problems) != want || !r.Status.Converged() || r.Wrong {
				t.Errorf("%s, of %d problems and not %d: %v", r.Problem, len(problems), want, r.Result)
			}
		}
	}
	WantError(t, ErrorOf(suites.Iterations(suites.IterationOptions{Given: 3})), "no Given 3")
	WantError(t, ErrorOf(suites.Iterations(suites.IterationOptions{Size: 1})), "at least")
	if _, _, _, err := suites.PaperTensor(7, 0).Generate(); err == nil {
		t.Error("there is a class 7")
	}
}
