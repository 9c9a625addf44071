package suites_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/suites"
	"github.com/nlprec/nlprec/optim"
)

// overRelaxed is an accelerator of our own: x ← x + 1.5·(q(x) − x).
type overRelaxed struct{}

func (overRelaxed) String() string { return "over-relaxed" }

func (overRelaxed) Start(*optim.Run) (optim.Step, error) {
	return func(next, cur *optim.Point) { next.SetAlong(cur, -1.5, cur.PrecondGrad()) }, nil
}

// An accelerator of one's own, beside the default on some of the paper's problems.
func Example() {
	problems := suites.Paper(0)[:3] // or suites.Classic(100), or those of suites.Iterations
	results, err := compare.Run(context.Background(), problems, []optim.Accelerator{overRelaxed{}, accel.Auto{}}, compare.Options{})
	if err != nil {
		fmt.Println(err)
		return
	}
	for _, p := range results.Profiles(compare.Sweeps) {
		fmt.Printf("%s takes the fewest sweeps in %.0f%%\n", p.Method, 100*p.Within(1))
	}
	// Output:
	// over-relaxed takes the fewest sweeps in 0%
	// auto takes the fewest sweeps in 100%
}
