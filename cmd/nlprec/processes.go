package main

import (
	"cmp"
	"io"

	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/mpi"
)

// processes are those that run one command. The zero value is this one alone.
type processes struct{ world *mpi.World }

// joinProcesses starts MPI, and silences all processes but the first.
func joinProcesses(c *console) (processes, error) {
	world, err := mpi.Init()
	p := processes{world}
	if !p.leads() {
		c.out, c.log, c.status = io.Discard, io.Discard, newStatusLine(io.Discard)
	}
	return p, err
}

// leads reports whether this is the process that prints and writes.
func (p processes) leads() bool { return p.world == nil || p.world.Rank() == 0 }

// agree makes an error of any process an error of all.
func (p processes) agree(err error) error {
	if p.world == nil {
		return err
	}
	return collective.Agree(p.world, err)
}

// leave ends MPI. Only the first process fails: mpirun takes its status for the
// job's, and would kill it before it had spoken if another failed first.
func (p processes) leave(err error) error {
	if p.world == nil {
		return err
	}
	if !p.leads() {
		err = nil
	}
	return cmp.Or(err, p.world.Close())
}
