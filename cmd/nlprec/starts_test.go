package main

import "testing"

func TestTheDefaultStartFindsAnExactFit(t *testing.T) {
	for _, line := range []string{
		"cp testdata/few_cells.tns --absent missing --rank 2 --ridge auto",
		"parafac2 testdata/parafac2_exact.npy --rank 3 --nonneg",
	} {
		if r := fitted(t, exitOK, line); r.RelError > 1e-6 {
			t.Errorf("%s: error %g", line, r.RelError)
		}
	}
}
