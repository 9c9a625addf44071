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
	if err := writeHeader(w, "<f8", a.Shape); err != nil {
		return err
	}
	return a.Write(w, false)
}

func writeHeader(w io.Writer, descr string, sizes []int) error {
	shape := strings.ReplaceAll(dims.Format(sizes), "×", ", ")
	if len(sizes) == 1 {
		shape += ","
	}
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': False, 'shape': (%s), }", descr, shape)
	header := []byte(Magic + "\x01\x00")
	const alignment = 64
	dict += strings.Repeat(" ", alignment-1-(len(header)+2+len(dict))%alignment) + "\n"
	header = binary.LittleEndian.AppendUint16(header, uint16(len(dict)))
	_, err := w.Write(append(header, dict...))
	return err
}

// WriteArchive writes an .npz archive, whose bytes depend on the arrays alone.
func WriteArchive(w io.Writer, arrays []array.Named, texts []array.Text) error {
	archive := zip.NewWriter(w)
	epoch := time.Date(1980, time.January, 1, 0, 0, 0, 0, time.UTC)
	add := func(name string, write func(io.Writer) error) error {
		member, err := archive.CreateHeader(&zip.FileHeader{Name: name + ".npy", Modified: epoch})
		if err != nil {
			return err
		}
		return write(member)
	}
	for _, a := range arrays {
		if err := add(a.Name, func(w io.Writer) error { return Write(w, a) }); err != nil {
			return err
		}
	}
	for _, t := range texts {
		if err := add(t.Name, func(w io.Writer) error { return writeText(w, t) }); err != nil {
			return err
		}
	}
	return archive.Close()
}
