package tensorio

import "testing"

func benchmarkRead(b *testing.B, content string) {
	path := tempFile(b, content)
	b.SetBytes(int64(len(content)))
	b.ReportAllocs()
	for b.Loop() {
		must(Read(path, Options{}))
	}
}

func BenchmarkReadNPY(b *testing.B) {
	for _, fortran := range []string{"False", "True"} {
		b.Run("fortran="+fortran, func(b *testing.B) {
			benchmarkRead(b, npyFile("<f8", fortran, "71, 1000, 900", string(make([]byte, 8*71*1000*900))))
		})
	}
}

func BenchmarkReadCoordinates(b *testing.B) {
	text, _ := randomTNS(2_000_000, 10_000)
	benchmarkRead(b, text)
}
