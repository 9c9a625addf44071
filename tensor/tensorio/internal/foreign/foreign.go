// Package foreign knows the formats that cannot be read, only to say what they are
// and how to convert them.
package foreign

import (
	"bytes"
	"errors"
	"regexp"
)

const (
	rObject    = `an R object (.rds); convert it in R with write.csv(as.data.frame.table(readRDS("FILE")), "x.csv"), leaving out as.data.frame.table for a data frame`
	rWorkspace = `an R workspace (.RData); convert its array X in R with load("FILE"); write.csv(as.data.frame.table(X), "x.csv"), leaving out as.data.frame.table for a data frame`
	fromSheet  = `save it as CSV, in Python with pandas.read_excel("FILE").to_csv("x.csv", index=False)`
	netCDF     = `a NetCDF file; convert its variable X in Python with numpy.save("x.npy", xarray.open_dataset("FILE")["X"])`
	unlessR    = `; unpack it first or, if R wrote it, convert it there with write.csv(as.data.frame.table(X), "x.csv")`
	pickle     = "a Python pickle; save the array with numpy.save"
)

// formats are known by how they start.
var formats = []struct{ magic, advice string }{
	{"\x89HDF", `an HDF5 file; convert its data set X in Python with numpy.save("x.npy", h5py.File("FILE")["X"][()])`},
	{"X\n\x00\x00\x00\x02", rObject}, {"X\n\x00\x00\x00\x03", rObject},
	{"B\n\x02\x00\x00\x00", rObject}, {"B\n\x03\x00\x00\x00", rObject},
	{"RDX2\n", rWorkspace}, {"RDX3\n", rWorkspace}, {"RDA2\n", rWorkspace}, {"RDA3\n", rWorkspace},
	{"CDF\x01", netCDF}, {"CDF\x02", netCDF},
	{"PAR1\x15", `a Parquet file; save it as CSV, in Python with pandas.read_parquet("FILE").to_csv("x.csv", index=False)`},
	{"\xd0\xcf\x11\xe0", "an Excel workbook (.xls) or another office document; " + fromSheet},
	{"\xfd7zXZ", "compressed with xz" + unlessR},
	{"BZh91AY", "compressed with bzip2" + unlessR},
	{"\x28\xb5\x2f\xfd", "compressed with zstd; unpack it first"},
	{"\x1f\x8b", "gzipped twice; unpack it first"},
	{"\x80\x04\x95", pickle}, {"\x80\x05\x95", pickle},
	{"# Created by Octave", "Octave's text format; save it again with -v7"},
	{"version https://git-lfs", "a Git LFS pointer; fetch the data with git lfs pull"},
	{"<!DOCTYPE html", "a web page; download the raw file"},
}

// rText starts saveRDS(ascii = TRUE): the versions of the format and of R.
var rText = regexp.MustCompile(`^A\r?\n[23]\r?\n\d{6}\r?\n`)

// Refuse returns an error if a file that starts with head is of a foreign format.
func Refuse(head []byte) error {
	if len(head) > 262 && string(head[257:262]) == "ustar" && head[256] == 0 {
		return errors.New("this is a tar archive; unpack it first")
	}
	if rText.Match(head) {
		return errors.New("this is " + rObject)
	}
	for _, f := range formats {
		if bytes.HasPrefix(head, []byte(f.magic)) {
			return errors.New("this is " + f.advice)
		}
	}
	return nil
}

// RefuseMember returns an error if a zip archive with such a member is a document.
func RefuseMember(name string) error {
	switch name {
	case "[Content_Types].xml":
		return errors.New("this is an Excel spreadsheet (.xlsx) or another office document; " + fromSheet)
	case "mimetype":
		return errors.New("this is an OpenDocument spreadsheet (.ods) or another office document; " + fromSheet)
	}
	return nil
}
