package nlprec_test

import (
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"github.com/google/go-cmp/cmp"

	"github.com/nlprec/nlprec/internal/kernel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
)

var fenced = regexp.MustCompile("(?s)```(\\w*)\n(.*?)```")
var counts = regexp.MustCompile(`\d+ sweeps`)

// program returns a page's first Go block, which ends with its main function, with
// each later one added to the imports or to that function; and the text blocks that follow those.
func program(page string) (source, output string) {
	var imports, body, before string
	for _, block := range fenced.FindAllStringSubmatch(strings.ReplaceAll(string(Must(os.ReadFile(page))), "\r", ""), -1) {
		switch language, text := block[1], block[2]; {
		case language == "text" && before == "go":
			output += text
		case language != "go":
		case source == "":
			source = text
		case strings.HasPrefix(text, "import"):
			imports += text
		default:
			body += text
		}
		before = block[1]
	}
	source = strings.Replace(source, "package main\n", "package main\n"+imports, 1)
	return strings.TrimSuffix(source, "}\n") + body + "}\n", output
}

func TestTheManualsProgramsPrintWhatItSays(t *testing.T) {
	NeedSpeed(t)
	for _, page := range []string{"README.md", "docs/tutorial.md", "docs/sequences.md"} {
		dir := t.TempDir()
		source, want := program(page)
		file, binary := filepath.Join(dir, "main.go"), filepath.Join(dir, "main.exe")
		if err := os.WriteFile(file, []byte(source), 0o666); err != nil {
			t.Fatal(err)
		}
		if out, err := exec.Command("go", "build", "-o", binary, file).CombinedOutput(); err != nil {
			t.Fatalf("%s: %v\n%s", page, err, out)
		}
		run := exec.Command(binary)
		run.Dir = dir
		out, err := run.CombinedOutput()
		got := string(out)
		if kernel.Best() != kernel.AVX512 { // other rounding can change a count
			got, want = counts.ReplaceAllString(got, ""), counts.ReplaceAllString(want, "")
		}
		if err != nil || got != want {
			t.Errorf("%s: %v\n%s", page, err, cmp.Diff(want, got))
		}
	}
}
