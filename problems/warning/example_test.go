package warning_test

import (
	"context"
	"fmt"
	"log"
	"slices"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/problems/cp"
	"github.com/nlprec/nlprec/problems/warning"
	"github.com/nlprec/nlprec/tensor"
)

func Example() {
	// This tensor has no best fit of rank 2.
	t, err := tensor.NewDense([]int{2, 2, 2}, []float64{0, 1, 1, 0, 1, 0, 0, 0})
	if err != nil {
		log.Fatal(err)
	}
	r, err := cp.Decompose(context.Background(), t, 2, accel.Auto{}, cp.Options{})
	fmt.Println(slices.Contains(r.WarningKinds, warning.Cancelling), err)
	// Output: true <nil>
}
