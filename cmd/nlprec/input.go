package main

import (
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor"
	"github.com/nlprec/nlprec/tensor/tensorio"
)

// files are the FILE arguments of a command.
type files []string

func (f files) String() string {
	if len(f) == 1 {
		return f[0]
	}
	return fmt.Sprintf("%d files", len(f))
}

// stacked reports whether the arguments are several files or a folder.
func (f files) stacked() bool {
	if len(f) != 1 {
		return true
	}
	info, err := os.Stat(f[0])
	return err == nil && info.IsDir()
}

func (f files) read(options tensorio.Options) (*tensorio.File, error) {
	if f.stacked() {
		return tensorio.ReadStack(f, options)
	}
	return tensorio.Read(f[0], options)
}

// inputFlags say how to read the FILE.
type inputFlags struct {
	options      tensorio.Options
	absent, mask string
}

func (in *inputFlags) add(f flags) {
	o := &in.options
	f.StringVar(&o.Var, "var", "", "read the array `NAME` of an .npz or .mat file")
	f.StringVar(&o.Layout, "layout", "", "a text's layout, `long|wide|matrix|coordinates`")
	f.StringVar(&o.Delimiter, "delimiter", "", "the character `C` between fields, or tab or space")
	f.StringVar(&o.Value, "value", "", "a table's `COLUMN` of values, by name or number")
	f.StringSliceVar(&o.Modes, "modes", nil, "a table's `COLUMNS` that become the modes")
	f.StringVar(&in.absent, "absent", "zero", "cells that the file does not list are `zero|missing`")
	f.BoolVar(&o.NoValues, "no-values", false, "the file has no column of values; each row counts 1")
	f.IntSliceVar(&o.Shape, "shape", nil, "the `SIZES` of a coordinate file's modes")
	f.BoolVar(&o.ZeroBased, "zero-based", false, "indices count from 0")
	f.StringVar(&o.Decimal, "decimal", "", "the decimal `MARK`, . or ,")
	f.StringVar(&o.Encoding, "encoding", "", "the text's encoding `NAME`, such as windows-1252")
	f.StringVar(&in.mask, "mask", "", "a `FILE` of the same shape, with 1 at observed cells and 0 at missing ones")
}

// inputFlagNames are those that only a FILE has a use for.
var inputFlagNames = []string{"var", "layout", "delimiter", "value", "modes", "absent", "no-values", "zero-based", "decimal", "encoding", "mask"}

func (in *inputFlags) check() error {
	if in.absent != "zero" && in.absent != "missing" {
		return usagef("--absent takes zero or missing, not %q", in.absent)
	}
	if !slices.Contains([]string{"", "long", "wide", "matrix", "coordinates"}, in.options.Layout) {
		return usagef("--layout takes long, wide, matrix or coordinates, not %q", in.options.Layout)
	}
	in.options.AbsentMissing, in.options.List = in.absent == "missing", in.mask == ""
	return nil
}

func (in *inputFlags) read(data files) (*tensorio.File, error) {
	file, err := data.read(in.options)
	if err != nil || in.mask == "" {
		return file, err
	}
	mask, err := tensorio.Read(in.mask, tensorio.Options{})
	if len(file.Tensor.Shape()) == 2 && (err != nil || !slices.Equal(mask.Tensor.Shape(), file.Tensor.Shape())) {
		// Zeros and ones in text could be coordinates too.
		mask, err = tensorio.Read(in.mask, tensorio.Options{Layout: "matrix"})
	}
	if err != nil {
		return nil, err
	}
	dense, dataIsDense := file.Tensor.(*tensor.Dense)
	flags, maskIsDense := mask.Tensor.(*tensor.Dense)
	if !dataIsDense || !maskIsDense {
		return nil, errors.New("--mask needs a dense tensor and a dense mask")
	}
	if err := checkMaskShape(flags, dense); err != nil {
		return nil, err
	}
	file.Tensor, err = applyMask(dense, flags)
	return file, err
}

// readPart reads one process's share.
func (in *inputFlags) readPart(data files, part, parts int) (*tensorio.File, error) {
	if data.stacked() {
		return nil, usagef("--mpi takes one file, not several or a folder")
	}
	file, err := tensorio.ReadPart(data[0], in.options, part, parts)
	if err != nil || in.mask == "" {
		return file, err
	}
	mask, err := tensorio.ReadPart(in.mask, tensorio.Options{}, part, parts)
	if err == nil {
		err = checkMaskShape(mask.Tensor, file.Tensor)
	}
	if err == nil {
		file.Tensor, err = maskPart(file.Tensor, mask.Tensor)
	}
	return file, err
}

// announce says what was read.
func (c *console) announce(data files, file *tensorio.File) {
	fmt.Fprintf(c.log, "%s: %s; %s\n", data, describe(file.Tensor), file.Description)
	c.warn(file.Warnings...)
}

func describe(t tensor.Tensor) string {
	text := dims.Format(t.Shape())
	if sparse, ok := t.(*tensor.Sparse); ok {
		return fmt.Sprintf("%s, sparse with %d entries", text, sparse.Len())
	}
	if list, ok := t.(*tensor.Observed); ok {
		return fmt.Sprintf("%s with %d cells observed, and the rest missing", text, list.Entries().Len())
	}
	if count := missing(t); count > 0 {
		return fmt.Sprintf("%s with %d cells missing", text, count)
	}
	return text
}

func missing(t tensor.Tensor) int {
	if dense, ok := t.(*tensor.Dense); ok {
		return dense.Missing()
	}
	if list, ok := t.(*tensor.Observed); ok {
		return int(min(dims.Volume(t.Shape())-float64(list.Entries().Len()), math.MaxInt/2))
	}
	return 0
}

const infoHelp = `nlprec info FILE…: say what a file holds, as the other commands would read it.

  nlprec info data.mat --var X
  nlprec info samples/ --layout matrix
  nlprec info table.csv --value count --modes sender,receiver,month --json
`

func runInfo(c *console, args []string) error {
	f := newFlags(infoHelp)
	asJSON := f.Bool("json", false, "print one JSON object")
	var in inputFlags
	in.add(f)
	data, err := f.parse(c, args)
	if err = cmp.Or(err, in.check()); err != nil {
		return err
	}
	if len(data) == 0 {
		return errNoFile
	}
	file, err := in.read(data)
	if err != nil {
		return err
	}
	t := file.Tensor
	_, sparse := t.(*tensor.Sparse)
	if *asJSON {
		c.announce(data, file)
		return json.NewEncoder(c.out).Encode(struct {
			Shape   []int   `json:"shape"`
			Sparse  bool    `json:"sparse"`
			Missing int     `json:"missing"`
			Norm    float64 `json:"norm"`
		}{t.Shape(), sparse, missing(t), t.Norm()})
	}
	c.warn(file.Warnings...)
	_, err = fmt.Fprintf(c.out, "read as  %s\nshape    %s\nmissing  %d\nnorm     %.10g\n", file.Description, describe(t), missing(t), t.Norm())
	for mode, labels := range file.Labels {
		shown := strings.Join(labels[:min(len(labels), 4)], ", ")
		if len(labels) > 4 {
			shown += ", …, " + labels[len(labels)-1]
		}
		if name := file.ModeNames[mode]; name != "" {
			shown = name + ": " + shown
		}
		fmt.Fprintf(c.out, "mode %d   %s\n", mode, shown)
	}
	return err
}
