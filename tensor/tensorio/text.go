package tensorio

import (
	"errors"
	"fmt"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/coordinates"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/sample"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/table"
)

func readText(src source, opts load.Options, part *load.Share) (*load.File, error) {
	t, err := sample.New(src.open, opts, part)
	if err == nil {
		t.InStack = src.inStack
		err = readAnyText(t)
	}
	if err != nil {
		return nil, err
	}
	if mark := t.Numbers.Settled(); mark != 0 {
		opts.Decimal = string(mark)
		return readText(src, opts, part)
	}
	return t.Finish()
}

func readAnyText(t *sample.Text) error {
	if coordinates.IsMarket(t) {
		return coordinates.ReadMarket(t)
	}
	if start, found := coordinates.FindToolbox(t); found {
		return coordinates.ReadToolbox(t, start)
	}
	if err := t.FindDelimiter(); err != nil {
		return err
	}
	if len(t.Data()) == 0 {
		return errors.New("the file holds no data, only blank lines and comments")
	}
	if first := t.Data()[0]; t.Width < 2 && t.Opts.Layout != load.Matrix {
		return fmt.Errorf("the format is unknown: this is not .npy, .npz, .mat, coordinates or a table; line %d is %.60q, which is one field; see %s", first.Line, first.Text(), load.OptDelimiter)
	}
	if start, found := coordinates.Find(t); found && !table.IsCross(t) {
		return coordinates.Read(t, start)
	}
	if t.Part != nil && !t.Opts.AbsentMissing {
		return load.NotInParts("a table")
	}
	return table.Read(t)
}
