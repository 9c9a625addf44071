package npy

import (
	"archive/zip"
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"time"

	"github.com/nlprec/nlprec/internal/dims"
	"github.com/nlprec/nlprec/tensor/tensorio/internal/array"
)

// Write writes an .npy file of version 1.0.
func Write(w io.Writer, a array.Named) error {
	shape := strings.ReplaceAll(dims.Format(a.Shape), "×", ", ")
	if len(a.Shape) == 1 {
		shape += ","
	}
	dict := fmt.Sprintf("{'descr': '<f8', 'fortran_order': False, 'shape': (%s), }", shape)
	header := []byte(Magic + "\x01\x00")
	const alignment = 64
	dict += strings.Repeat(" ", alignment-1-(len(header)+2+len(dict))%alignment) + "\n"
	header = binary.LittleEndian.AppendUint16(header, uint16(len(dict)))
	if _, err := w.Write(append(header, dict...)); err != nil {
		return err
	}
	return a.Write(w, false)
}

// WriteArchive writes an .npz archive, whose bytes depend on the arrays alone.
func WriteArchive(w io.Writer, arrays []array.Named) error {
	archive := zip.NewWriter(w)
	epoch := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	for _, a := range arrays {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: a.Name + ".npy", Modified: epoch})
		if err != nil {
			return err
		}
		if err := Write(member, a); err != nil {
			return err
		}
	}
	return archive.Close()
}
