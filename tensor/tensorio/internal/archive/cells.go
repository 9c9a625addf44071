package archive

import (
	"fmt"
	"io"
	"maps"
	"slices"
	"strings"

	"github.com/nlprec/nlprec/tensor/tensorio/internal/load"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/matfile"
)

// ReadCells reads the matrices in a cell array of a .mat file, and returns none if it has no such array.
func ReadCells(file *io.SectionReader, opts load.Options) (name string, cells []*load.File, err error) {
	variables, err := matfile.ListUnpacked(file)
	if err != nil {
		return "", nil, err
	}
	f, members := newReader("MATLAB .mat", opts), map[string][]candidate{}
	for _, c := range f.matCandidates(variables) {
		if brace := strings.LastIndexByte(c.Name, '{'); brace > 0 && strings.HasSuffix(c.Name, "}") {
			members[c.Name[:brace]] = append(members[c.Name[:brace]], c)
		}
	}
	maps.DeleteFunc(members, func(name string, cells []candidate) bool {
		isAsked := opts.Var == "" || name == opts.Var || isWithin(name, opts.Var)
		return !isAsked || !slices.ContainsFunc(cells, func(c candidate) bool { return len(c.Shape) == 2 && slices.Min(c.Shape) > 1 })
	})
	names := slices.Sorted(maps.Keys(members))
	if len(names) == 0 {
		return "", nil, nil
	}
	if len(names) > 1 {
		return "", nil, fmt.Errorf("the slices could be in any of the cell arrays %s; choose one with %s", load.Quoted(names), load.OptVar)
	}
	for k, c := range members[names[0]] {
		if want := fmt.Sprintf("%s{%d}", names[0], k+1); c.Name != want {
			return "", nil, fmt.Errorf("%q is not a matrix; each cell must hold one slice", want)
		}
		t, err := f.load(c, opts)
		if err != nil {
			return "", nil, fmt.Errorf("array %q: %w", c.Name, err)
		}
		cells = append(cells, &load.File{Tensor: t, Warnings: f.Warnings})
	}
	return names[0], cells, nil
}
