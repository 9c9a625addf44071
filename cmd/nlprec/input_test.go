package main

import (
	"os"
	"slices"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/testbed"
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
