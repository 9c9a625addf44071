package nlprec_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

const module = "github.com/nlprec/nlprec/"

// layers is the table in docs/architecture.md. A package belongs to the longest
// entry that its path starts with, and may import only from later layers or from
// within its own entry.
var layers = [][]string{
	{"cmd/nlprec", "bench", "internal/top"},
	{"cmd/nlprec/internal/serve"},
	{"cmd/nlprec/internal/job"},
	{"compare/chart", "compare/suites"},
	{"compare"},
	{"mpi"},
	{"problems/cp", "problems/tucker", "problems/parafac2", "problems/classic", "problems/iterations"},
	{"problems/internal/survey"},
	{"problems/internal/loss"},
	{"problems/internal/fit", "problems/internal/poisson", "problems/internal/term"},
	{"problems/internal/contract/hosvd", "problems/internal/kruskal", "problems/warning"},
	{"problems/internal/contract/mttkrp", "problems/internal/contract/ttm"},
	{"problems/internal/contract"},
	{"accel"},
	{"accel/nesterov", "accel/ngmres", "accel/anderson", "accel/shifted", "accel/squarem", "accel/lbfgs", "accel/ncg", "accel/newton"},
	{"accel/internal"},
	{"precond", "optim/gonumopt"},
	{"optim"},
	{"linesearch/morethuente"},
	{"tensor/tensorio"},
	{"tensor"},
	{"internal"}, // the ground
}

func within(path, prefix string) bool { return path == prefix || strings.HasPrefix(path, prefix+"/") }

func place(t *testing.T, path string) (entry string, layer int) {
	for i, entries := range layers {
		for _, e := range entries {
			if within(path, e) && len(e) > len(entry) {
				entry, layer = e, i
			}
		}
	}
	if entry == "" {
		t.Errorf("%s has no layer", path)
	}
	return entry, layer
}

func goList(args ...string) []string {
	return strings.Split(strings.TrimSpace(string(Must(exec.Command("go", append([]string{"list"}, args...)...).Output()))), "\n")
}

func TestImportsPointDown(t *testing.T) {
	for _, line := range goList("-f", `{{.ImportPath}} {{join .Imports " "}}`, "./...") {
		paths := strings.Fields(line)
		from, ours := strings.CutPrefix(paths[0], module)
		if !ours {
			continue // the root
		}
		entry, layer := place(t, from)
		for _, path := range paths[1:] {
			if within(path, "gonum.org/v1/plot") && !within(from, "compare/chart") {
				t.Errorf("%s imports %s", from, path)
			}
			to, ours := strings.CutPrefix(path, module)
			if !ours {
				continue
			}
			toEntry, toLayer := place(t, to)
			blind := within(from, "problems") && within(to, "accel") || within(from, "accel") && within(to, "tensor")
			if toEntry != entry && toLayer <= layer || blind {
				t.Errorf("%s imports %s", from, to)
			}
		}
	}
}

func TestOptimisersStandAlone(t *testing.T) {
	unwanted := []string{"gonum.org/v1/plot", "github.com/spf13", "flag", "archive", "encoding/csv", "image", "runtime/cgo", module + "tensor", module + "compare"}
	for _, path := range goList("-deps", "./optim", "./accel/...", "./precond") {
		if slices.ContainsFunc(unwanted, func(prefix string) bool { return within(path, prefix) }) {
			t.Errorf("optim and accel bring in %s", path)
		}
	}
}

// Affinity belongs to the program that hosts the library.
func TestOnlyTheCommandMovesThreads(t *testing.T) {
	for _, line := range goList("-f", `{{if ne .Name "main"}}{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}{{end}}`, "./...") {
		if line != "" && strings.Contains(string(Must(os.ReadFile(line))), "team.MoveThreads") {
			t.Errorf("%s lets threads be moved", line)
		}
	}
}

// All else asks the loss what to do, so that a new one needs no branch anywhere.
func TestOneFileChoosesTheLoss(t *testing.T) {
	asks := regexp.MustCompile(`\b(cp|loss)\.(Poisson|LeastSquares)\b|(==|!=|case) (Poisson|LeastSquares)\b`)
	for _, path := range goList("-f", `{{range .GoFiles}}{{$.Dir}}/{{.}}{{"\n"}}{{end}}`, "./problems/...", "./cmd/...") {
		if path != "" && filepath.Base(path) != "loss.go" && asks.Match(Must(os.ReadFile(path))) {
			t.Errorf("%s asks which loss is in force", path)
		}
	}
}
