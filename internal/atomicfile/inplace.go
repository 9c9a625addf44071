package atomicfile

import (
	"errors"
	"fmt"
	"io"
	"os"
)

// A file that a rename would part from its other names or its owner is overwritten in
// place. All the room that this takes is claimed before the first old byte is lost.

// makeRoom appends to the old file the part of the draft that lies beyond its end.
func (d *draft) makeRoom() (err error) {
	if !d.inPlace {
		return nil
	}
	old, err := os.Stat(d.path) // it may have changed during a long write
	if err != nil {
		return err
	}
	d.old = old
	if d.original, err = os.OpenFile(d.path, os.O_WRONLY, 0); err != nil {
		return err
	}
	_, err = d.copyFrom(d.old.Size())
	return err
}

// copyOver may still fail, as on a full file system that never writes a block in place.
func (d *draft) copyOver() error {
	size, err := d.copyFrom(0)
	if err == nil {
		err = errors.Join(d.original.Truncate(size), d.original.Sync())
	}
	err = errors.Join(err, d.original.Close())
	d.original, d.isKept = nil, err != nil
	if err != nil {
		return fmt.Errorf("it is partly overwritten, and the new content is kept whole in %s: %w", d.file.Name(), cause(err))
	}
	return nil
}

// copyFrom copies the draft from an offset on, to the same place in the old file.
func (d *draft) copyFrom(offset int64) (copied int64, err error) {
	if _, err := d.file.Seek(offset, io.SeekStart); err != nil {
		return 0, err
	}
	if copied, err = io.Copy(io.NewOffsetWriter(d.original, offset), d.file); err != nil {
		return copied, err
	}
	return copied, d.original.Sync()
}
