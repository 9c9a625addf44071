package job

import "fmt"

// A Cell is one that a report names.
type Cell struct {
	Index  []int    `json:"index"`
	Labels []string `json:"labels,omitempty"` // one for each mode, if any mode has labels
}

func labelCells(indices [][]int, labels [][]string) (cells []Cell) {
	for _, index := range indices {
		cell := Cell{Index: index}
		for n, i := range index {
			if n < len(labels) && labels[n] != nil {
				if cell.Labels == nil {
					cell.Labels = make([]string, len(index))
				}
				cell.Labels[n] = labels[n][i]
			}
		}
		cells = append(cells, cell)
	}
	return cells
}

func (c Cell) String() string {
	if c.Labels == nil {
		return fmt.Sprint(c.Index)
	}
	return fmt.Sprintf("%v, labelled %q", c.Index, c.Labels)
}
