package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

func TestFilesAndFoldersAreStacked(t *testing.T) {
	t.Chdir(t.TempDir())
	if err := os.Mkdir("scans", 0o777); err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"scans/a.csv": "em,250,260\n300,1,2\n305,2,4\n", "scans/b.csv": "em,250,260\n300,3,6\n305,6,12\n",
		"counts.txt": "9:2:7\n4:8:1\n", "mask.csv": "1,1,0\n1,1,1\n",
	} {
		if err := os.WriteFile(name, []byte(content), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for line, want := range map[string]string{
		"info scans":                   "file: a, b",
		"info scans/b.csv scans/a.csv": "file: b, a",
		"info counts.txt --delimiter : --layout matrix --mask mask.csv": "2×3 with 1 cells missing",
		"info counts.txt --layout tall":                                 "--layout takes",
		"cp scans --rank 1 --out m.npz":                                 "2×2×2",
	} {
		if _, stdout, stderr := nlprec(t.Context(), line); !strings.Contains(stdout+stderr, want) {
			t.Errorf("%s: want %q in\n%s%s", line, want, stdout, stderr)
		}
	}
	if m := Must(tensorio.ReadModel("m.npz")); !slices.Equal(m.Labels[0], []string{"a", "b"}) {
		t.Errorf("the model's labels are %q", m.Labels)
	}
}

func TestEachReadingFlagChangesWhatIsRead(t *testing.T) {
	workspace(t)
	fitted(t, exitOK, "cp data.npy --rank 2 --out arrays.npz")
	put(t, "table.csv", "who,what,when,n,size\na,x,p,3,1\na,y,p,4,2\nb,x,q,12,2\n")
	put(t, "pairs.csv", "who,what\na,x\na,x\nb,y\nc,y\n")
	put(t, "cells.tns", "1 1 1 3\n2 3 4 4\n")
	put(t, "marks.csv", "1,200;0\n0;1,600\n")
	put(t, "cyrillic.csv", "who,what,n\n\xe4\xe0,x,3\nb,y,4\n")
	for _, c := range []struct{ line, with, other, want string }{
		{"arrays.npz", "--var factor1", "--var factor2", "shape    11×2\n"},
		{"table.csv --modes who,what", "--value n", "--value size", "norm     13\n"},
		{"table.csv --value n", "--modes when,who", "--modes who,when", "mode 0   when: p, q\n"},
		{"pairs.csv", "--no-values", "--value what", "norm     2.449489743\n"},
		{"cells.tns", "--shape 5,6,7", "", "shape    5×6×7"},
		{"cells.tns", "--zero-based", "", "shape    3×4×5"},
		{"marks.csv --layout matrix --delimiter ;", "--decimal ,", "--decimal .", "norm     2\n"},
		{"cyrillic.csv", "--encoding windows-1251", "--encoding windows-1252", "да"},
	} {
		_, with, stderr := nlprec(t.Context(), "info "+c.line+" "+c.with)
		_, other, _ := nlprec(t.Context(), "info "+c.line+" "+c.other)
		if !strings.Contains(with, c.want) || strings.Contains(other, c.want) {
			t.Errorf("%s: want %q with %s alone\n%s%s%s", c.line, c.want, c.with, with, stderr, other)
		}
	}
}
