package main

import (
	"context"
	"encoding/json"
	"fmt"
	"strings"

	"github.com/nlprec/nlprec/cmd/nlprec/internal/job"
	"github.com/nlprec/nlprec/internal/printable"
	"github.com/nlprec/nlprec/tensor"
)

const infoHelp = `nlprec info FILE…: say what a file holds, as the other commands would read it.

  nlprec info data.mat --var X
  nlprec info samples/ --layout matrix
  nlprec info table.csv --value count --modes sender,receiver,month --json
`

// An infoReport is the JSON of the command info.
type infoReport struct {
	Shape   []int   `json:"shape"`
	Sparse  bool    `json:"sparse"`
	Missing int     `json:"missing"`
	Norm    float64 `json:"norm"`
}

func runInfo(_ context.Context, c *console, args []string) error {
	f, in := newFlags(infoHelp), job.DefaultInput()
	f.addJSON(c)
	f.addInput(&in)
	if err := f.parse(args, &in); err != nil {
		return err
	}
	if err := in.Check(); err != nil {
		return err
	}
	data, err := in.Read()
	if err != nil {
		return err
	}
	t := data.Tensor
	if c.json {
		c.announce(data)
		_, sparse := t.(*tensor.Sparse)
		return json.NewEncoder(c.out).Encode(infoReport{t.Shape(), sparse, job.Missing(t), t.Norm()})
	}
	c.Warn(data.Warnings...)
	_, err = fmt.Fprintf(c.out, "read as  %s\nshape    %s\nmissing  %d\nnorm     %.10g\n", data.Description, job.Describe(t), job.Missing(t), t.Norm())
	for mode, labels := range data.Labels {
		shown := strings.Join(labels[:min(len(labels), 4)], ", ")
		if len(labels) > 4 {
			shown += ", …, " + labels[len(labels)-1]
		}
		if name := data.ModeNames[mode]; name != "" {
			shown = name + ": " + shown
		}
		fmt.Fprintf(c.out, "mode %d   %s\n", mode, printable.Text(shown))
	}
	return err
}
