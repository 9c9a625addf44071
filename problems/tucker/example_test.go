package tucker_test

import (
	"context"
	"fmt"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/problems/tucker"
	"github.com/nlprec/nlprec/tensor"
)

func ExampleDecompose() {
	t, _ := tensor.NewDense([]int{10, 20, 30}, nil)
	for cell := range t.Data() {
		i, j, k := cell/600, cell/30%20, cell%30
		t.Set(float64(i+j+k), i, j, k)
	}
	r, err := tucker.Decompose(context.Background(), t, nil, accel.Auto{}, tucker.Options{MaxRelError: 1e-6})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(r.Status, "with a core of shape", r.Model.Core.Shape())
	// Output: converged with a core of shape [2 2 2]
}
