package iterations_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/iterations"
)

func Example() {
	for _, family := range iterations.All()[:2] {
		p, err := family.New(0, 1) // the default size, and seed 1
		if err != nil {
			fmt.Println(err)
			return
		}
		// Put your accelerator in the place of optim.Plain.
		result, err := optim.Minimize(context.Background(), p.Problem, p.Start, optim.Plain{}, optim.Settings{StepTol: p.StepTol})
		if err != nil {
			fmt.Println(err)
			return
		}
		fmt.Printf("%s, %d variables: %v, right: %t\n", family.Name, len(p.Start), result.Status, p.Right(result.X))
	}
	// Output:
	// probit-em, 10 variables: converged, right: true
	// mvt-em, 44 variables: converged, right: true
}
