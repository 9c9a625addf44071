package tensorio

import (
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/nlprec/nlprec/internal/dims"
)

// The files in testdata/cases are as real programs write them, with made-up numbers.
func TestFilesOfOtherPrograms(t *testing.T) {
	for _, c := range []struct {
		name   string
		opts   Options
		shape  string
		norm   float64
		warns  string
		labels string // of the last mode
	}{
		{name: "pydata_coo.npz", shape: "2×2×2", norm: 8.440971508},
		{name: "subs_vals.mat", shape: "6×6×6", norm: 3.711074214},
		{name: "scipy_csr.npz", shape: "7×6", norm: 2.595902645},
		{name: "scipy_bsr.npz", shape: "7×6", norm: 2.595902645},
		{name: "scipy_diags.npz", shape: "8×8", norm: 6.782329983},
		{name: "mat_int.csv", opts: Options{Layout: "matrix"}, shape: "12×4"},
		{name: "mat_int.csv", opts: Options{Layout: "coordinates"}, shape: "17×17×19"},
		{name: "mat_float_labels.csv", shape: "12×4", labels: "A|B|C|D"},
		{name: "eem_counts.csv", shape: "30×6", labels: "250|260|270|280|290|300"},
		{name: "wide_months.csv", shape: "3×2×3", labels: "Jan|Feb|Mar"},
		{name: "wide_floats.csv", shape: "6×4×3", labels: "il2|il6|tnf"},
		{name: "wide_floats.csv", opts: Options{Modes: []string{"day", "subject"}}, shape: "4×6×3"},
		{name: "freq_mode.csv", shape: "2×3×3", warns: `read from column "power"`},
		{name: "r_ints_table.txt", shape: "3×2×4"},
		{name: "pd_numbered_cols.csv", shape: "3×2×4", norm: 2.589136342, warns: "read as the header"},
		{name: "pd_numbered_cols.csv", opts: Options{Layout: "long"}, shape: "3×2×4", norm: 2.589136342},
		{name: "pd_concat.csv", shape: "3×2×2", warns: "only numbers the rows"},
		{name: "thousands_de.tsv", shape: "1×2×2", warns: "the point in 1.507"},
		{name: "bar_label2.csv", shape: "2×2×2"},
		{name: "date_mon.csv", shape: "2×2×4", labels: "Jan 2024|Feb 2024|Mar 2024|Apr 2024"},
		{name: "date_us.csv", shape: "2×2×4", labels: "11/20/2023|12/05/2023|01/15/2024|03/04/2024"},
		{name: "dose.csv", shape: "2×2×4", labels: "0.125 mg|0.25 mg|0.5 mg|1 mg"},
		{name: "pyttb_matrix.tns", shape: "3×4", warns: "read row by row"},
		{name: "dreem.mat", shape: "4×10×6", labels: "250|260|270|280|290|300"},
	} {
		t.Run(c.name, func(t *testing.T) {
			f := must(Read(casePath(c.name), c.opts))
			if got := dims.Format(f.Tensor.Shape()); got != c.shape || c.norm > 0 && math.Abs(f.Tensor.Norm()/c.norm-1) > 1e-9 {
				t.Errorf("%s with the norm %v, as %s", got, f.Tensor.Norm(), f.Description)
			}
			wantWarning(t, f, c.warns)
			if c.labels != "" && strings.Join(f.Labels[len(f.Labels)-1], "|") != c.labels {
				t.Errorf("labels %q", f.Labels)
			}
			if c.name == "pyttb_matrix.tns" && !slices.Equal(cells(f.Tensor)[:4], []float64{1, 2, 3, 4}) {
				t.Errorf("cells %v", cells(f.Tensor))
			}
		})
	}
}

func TestForeignFormatsAreNamedWithARemedy(t *testing.T) {
	for content, wants := range map[string][]string{
		gzipped("X\n\x00\x00\x00\x03\x00\x04"): {".rds", "readRDS("},
		"A\n3\n262658\n197888\n":               {".rds", "readRDS("},
		gzipped("RDX3\nX\n\x00"):               {".RData", "write.csv("},
		"\x89HDF\r\n":                          {"HDF5", "h5py.File("},
		"\xd0\xcf\x11\xe0\xa1":                 {".xls", "read_excel("},
		zipped("[Content_Types].xml", ""):      {".xlsx", "read_excel("},
		zipped("mimetype", ""):                 {".ods", "read_excel("},
	} {
		_, err := readString(content, Options{})
		for _, want := range wants {
			wantError(t, err, want)
		}
	}
}
