package tensorio_test

import (
	"errors"
	"fmt"
	"log"
	"os"
	"path/filepath"

	"gonum.org/v1/gonum/mat"

	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func ExampleRead() {
	f, err := tensorio.Read("testdata/harvest.csv", tensorio.Options{AbsentMissing: true})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(f.Description)
	fmt.Println(f.Tensor.Shape(), f.Labels)
	fmt.Println(f.Tensor.(*tensor.Dense).Data())
	// Output:
	// table, 6 rows, modes in columns "crop", "field", "year", values in column "yield", absent cells (2) are missing
	// [2 2 2] [[oats rye] [north south] [2023 2024]]
	// [4.1 4.4 3.8 NaN 5.2 NaN 4.9 5]
}

func ExampleReadPart() {
	const parts = 2
	for part := range parts { // under MPI, each process reads its own
		f, err := tensorio.ReadPart("testdata/counts.tns", tensorio.Options{}, part, parts)
		if err != nil {
			log.Fatal(err)
		}
		fmt.Println(f.Tensor.Shape(), f.Tensor.(*tensor.Sparse).Len())
	}
	// Output:
	// [3 2 4] 2
	// [3 2 4] 3
}

func ExampleFile_AlignTo() {
	model := tensorio.Model{ // as ReadModel gives it
		Factors:   []*mat.Dense{mat.NewDense(2, 1, []float64{1, 2}), mat.NewDense(3, 1, []float64{3, 4, 5})},
		ModeNames: []string{"site", "species"},
		Labels:    [][]string{{"north", "south"}, {"ant", "bee", "wasp"}},
	}
	counts, err := tensor.NewDense([]int{2, 1}, []float64{50, 30})
	if err != nil {
		log.Fatal(err)
	}
	data := &tensorio.File{Tensor: counts, ModeNames: []string{"species", "site"}, Labels: [][]string{{"wasp", "ant"}, {"west"}}}

	aligned, err := data.AlignTo(model, 1) // the species are fixed, and the sites are new
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(aligned.Labels, aligned.Tensor.(*tensor.Dense).Data())

	_, err = data.AlignTo(model, 0, 1)
	fmt.Println(errors.Is(err, tensorio.ErrLabels))
	fmt.Println(err)
	// Output:
	// [[west] [ant bee wasp]] [30 NaN 50]
	// true
	// align: mode 0 ("site") of the model: the labels do not match: the data has "west", which the model lacks
}

func ExampleWriteModel() {
	dir, err := os.MkdirTemp("", "model")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(dir)

	path := filepath.Join(dir, "model.npz")
	err = tensorio.WriteModel(path, tensorio.Model{
		Factors: []*mat.Dense{mat.NewDense(2, 1, []float64{0.6, 0.8}), mat.NewDense(3, 1, []float64{0, 1, 0})},
		Weights: []float64{5},
	})
	if err != nil {
		log.Fatal(err)
	}
	m, err := tensorio.ReadModel(path)
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(m.Weights, mat.Col(nil, 0, m.Factors[0]))
	// Output: [5] [0.6 0.8]
}
