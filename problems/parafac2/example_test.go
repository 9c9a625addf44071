package parafac2_test

import (
	"context"
	"fmt"
	"log"
	"math"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/accel"
	"github.com/nlprec/nlprec/problems/parafac2"
)

func Example() {
	// Three runs of different lengths, with one peak that drifts, seen at two wavelengths.
	var runs []*mat.Dense
	for k, length := range []int{30, 36, 33} {
		run := mat.NewDense(length, 2, nil)
		for t := range length {
			peak := float64(k+1) * math.Exp(-math.Pow(float64(t-12-3*k)/2, 2))
			run.SetRow(t, []float64{3 * peak, 4 * peak})
		}
		runs = append(runs, run)
	}
	r, err := parafac2.Decompose(context.Background(), runs, 1, accel.Auto{}, parafac2.Options{})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Printf("spectrum %.2f, amounts %.3f\n", mat.Col(nil, 0, r.Model.C), mat.Col(nil, 0, r.Model.A))
	// Output: spectrum [0.60 0.80], amounts [0.267 0.535 0.802]
}
