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
		err = readAnyText(t)
	}
	if err != nil {
		return nil, err
	}
	return t.Finish()
}

func readAnyText(t *sample.Text) error {
	if start, found := coordinates.FindToolbox(t); found {
		return coordinates.ReadToolbox(t, start)
	}
	if err := t.FindDelimiter(); err != nil {
		return err
	}
	if len(t.Data()) == 0 {
		return errors.New("the file holds no data, only blank lines and comments")
	}
	if t.Width < 2 {
		first := t.Data()[0]
		return fmt.Errorf("the format is unknown: this is not .npy, .npz, .mat, coordinates or a table; line %d is %.60q", first.Line, first.Text())
	}
	if t.Opts.Value == "" && len(t.Opts.Modes) == 0 {
		if start, found := coordinates.Find(t); found {
			return coordinates.Read(t, start)
		}
	}
	if t.Part != nil {
		return load.NotInParts("a table")
	}
	return table.Read(t)
}
