package job

import (
	"github.com/nlprec/nlprec/internal/collective"
	"github.com/nlprec/nlprec/optim"
)

// Processes share the tensor of a CP fit. All make the same calls, and the first writes the files.
type Processes interface {
	optim.Reducer
	Rank() int
	Size() int
}

func (f *Fit) leads() bool { return f.Processes == nil || f.Processes.Rank() == 0 }

// agree makes an error of any process an error of all.
func (f *Fit) agree(err error) error {
	if f.Processes == nil {
		return err
	}
	return collective.Agree(f.Processes, err)
}

const errOnlyCP = UsageError("only CP runs on several processes")
