package chart_test

import (
	"context"
	"fmt"
	"os"
	"path/filepath"

	"github.com/nlprec/nlprec/accel/lbfgs"
	"github.com/nlprec/nlprec/accel/ncg"
	"github.com/nlprec/nlprec/compare"
	"github.com/nlprec/nlprec/compare/chart"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/problems/classic"
)

func Example() {
	rosenbrock := compare.Problem{Name: "Rosenbrock", New: func(int) (optim.Problem, []float64, error) {
		p := classic.Rosenbrock(100)
		return optim.Problem{Objective: p.Objective}, p.Start, nil
	}}
	results, _ := compare.Run(context.Background(), []compare.Problem{rosenbrock}, []optim.Accelerator{lbfgs.Method{}, ncg.Method{}}, compare.Options{})

	figure, _ := chart.Convergence(results, "Rosenbrock", 0, chart.GradNorm, compare.Evaluations)
	figure.Panels[0].Title.Text = "100 variables"
	dir, _ := os.MkdirTemp("", "chart")
	defer os.RemoveAll(dir)
	fmt.Println(figure.Save(filepath.Join(dir, "rosenbrock.pdf")))
	// Output: <nil>
}
