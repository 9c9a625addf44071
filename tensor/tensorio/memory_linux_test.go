package tensorio

import (
	"fmt"
	"os"
	"os/exec"
	"strings"
	"syscall"
	"testing"
)

// Each file is small, and unpacks to more than the process that reads it has room for.
func TestNoFileGetsPastTheMemoryGuard(t *testing.T) {
	const pathVariable = "NLPREC_TEST_READ"
	if path := os.Getenv(pathVariable); path != "" {
		limitMemory(200 << 20)
		_, err := ReadStack([]string{path}, Options{})
		wantError(t, err, "(ulimit -v) leaves")
		return
	}
	if testing.Short() {
		t.Skip("the race detector, which runs with -short, needs more addresses")
	}
	const entries = 2_000_000
	zeros := func(shape string, count int) string {
		return npyFile("|i1", "False", shape, strings.Repeat("\x00", count))
	}
	vector, shape := zeros(fmt.Sprint(entries, ","), entries), npyOf("2,", 2, 2)
	scipy := func(format string, members ...string) string {
		return zipped(append(members, "format.npy", npyFile("|S3", "False", "", format), "shape.npy", shape, "data.npy", vector)...)
	}
	repeated := func(part string, count int) string { return strings.Repeat(gzipped(part), count) }
	for name, content := range map[string]string{
		"diagonals":       caseFile("many_diagonals.npz"),
		"rows":            scipy("csr", "indptr.npy", npyOf("3,", 0, entries, entries), "indices.npy", vector),
		"pairs":           scipy("coo", "row.npy", vector, "col.npy", vector),
		"list":            zipped("coords.npy", zeros(fmt.Sprint("2, ", entries), 2*entries), "data.npy", vector, "shape.npy", shape),
		"gzipped archive": gzipped("PK\x03\x04") + repeated(strings.Repeat("\x00", 1<<20), 500),
		"long labels":     gzipped("a,b,value\n") + repeated(strings.Repeat("x", 1<<20)+",p,1\n", 500),
		"wide table":      gzipped(strings.Repeat("m,", 30)+strings.Join(spelled(300, func(i int) string { return fmt.Sprint("t", i) }), ",")+"\n") + repeated(strings.Repeat("x,", 30)+strings.Repeat("1,", 299)+"1\n", 3000),
	} {
		child := exec.Command(os.Args[0], "-test.run=^"+t.Name()+"$")
		child.Env = append(os.Environ(), pathVariable+"="+tempFile(t, content))
		if output, err := child.CombinedOutput(); err != nil {
			t.Errorf("%s: %v\n%.600s", name, err, output)
		}
	}
}

// limitMemory leaves the process so many bytes more than it has.
func limitMemory(bytes uint64) {
	var pages uint64
	must(fmt.Sscan(string(must(os.ReadFile("/proc/self/statm"))), &pages))
	limit := pages*uint64(os.Getpagesize()) + bytes
	must(0, syscall.Setrlimit(syscall.RLIMIT_AS, &syscall.Rlimit{Cur: limit, Max: limit}))
}
