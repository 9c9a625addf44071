package tensor_test

import (
	"fmt"
	"math"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/tensor"
)

func ExampleNewDense() {
	t, _ := tensor.NewDense([]int{2, 1, 2}, []float64{3, 0, math.NaN(), 4})
	fmt.Println(t.Shape(), t.At(1, 0, 1), t.Missing(), t.Norm())
	// Output: [2 1 2] 4 1 5
}

func ExampleNewSparse() {
	t, _ := tensor.NewSparse([]int{1000, 1000, 1000},
		[]int{9, 9, 9, 0, 5, 7, 9, 9, 9},
		[]float64{1, 2, 3})
	for index, v := range t.All() {
		fmt.Println(index, v)
	}
	// Output:
	// [0 5 7] 2
	// [9 9 9] 4
}

func errorOf[T tensor.Tensor](_ T, err error) error { return err }

func TestBadInputNamesItsCause(t *testing.T) {
	square, _ := tensor.NewDense([]int{2, 2}, nil)
	for want, err := range map[string]error{
		"2 to 32 modes":     errorOf(tensor.NewDense([]int{3}, nil)),
		"mode 1 has size 0": errorOf(tensor.NewDense([]int{3, 0}, nil)),
		"too large":         errorOf(tensor.NewDense([]int{1 << 30, 1 << 30, 1 << 30}, nil)),
		"has 6 cells":       errorOf(tensor.NewDense([]int{3, 2}, make([]float64, 5))),
		"[0 2] is outside":  errorOf(tensor.NewSparse([]int{2, 2}, []int{0, 2}, []float64{1})),
		"[1 0] is +Inf":     errorOf(tensor.NewSparse([]int{2, 2}, []int{1, 0}, []float64{math.Inf(1)})),
		"need 2 indices":    errorOf(tensor.NewSparse([]int{2, 2}, []int{1}, []float64{1})),
		"mask has 1 cells":  errorOf(square.Masked([]bool{true})),
		"do not lie within": errorOf(tensor.NewSlab(square, 0, 2, 3)),
	} {
		if err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
}

func TestNormAtExtremeScales(t *testing.T) {
	for _, scale := range []float64{1e-300, 1, 1e300} {
		d, _ := tensor.NewDense([]int{1, 2}, []float64{3 * scale, -4 * scale})
		if got := d.Norm() / scale; math.Abs(got-5) > 1e-14 {
			t.Errorf("scale %g: norm %g", scale, got)
		}
	}
}
