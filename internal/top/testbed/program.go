package testbed

import (
	"context"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"
)

// BuildCommand builds nlprec with the given tags, and returns its path.
func BuildCommand(t testing.TB, tags string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), "nlprec")
	if out, err := exec.Command("go", "build", "-tags", tags, "-o", path, "github.com/nlprec/nlprec/cmd/nlprec").CombinedOutput(); err != nil {
		t.Fatalf("%v: %s", err, out)
	}
	return path
}

// Mpirun returns a command that runs args on several processes of this machine,
// which talk through shared memory and loopback alone. It is killed if it hangs.
func Mpirun(t testing.TB, processes int, args ...string) *exec.Cmd {
	ctx, cancel := context.WithTimeout(t.Context(), 2*time.Minute)
	t.Cleanup(cancel)
	cmd := exec.CommandContext(ctx, "mpirun", append([]string{"-np", strconv.Itoa(processes)}, args...)...)
	cmd.Env = append(os.Environ(),
		"OMPI_MCA_pml=ob1", "OMPI_MCA_btl=self,vader", "OMPI_MCA_btl_vader_single_copy_mechanism=none",
		"OMPI_MCA_oob_tcp_if_include=lo", "OMPI_MCA_plm=isolated", "OMPI_MCA_rmaps_base_oversubscribe=1")
	if os.Geteuid() == 0 {
		cmd.Env = append(cmd.Env, "OMPI_ALLOW_RUN_AS_ROOT=1", "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM=1")
	}
	return cmd
}
