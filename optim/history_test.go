package optim_test

import (
	"encoding/binary"
	"hash/crc32"
	"math"
	"os"
	"slices"
	"testing"

	"github.com/nlprec/nlprec/accel"
	. "github.com/nlprec/nlprec/internal/top/testbed"
	"github.com/nlprec/nlprec/optim"
	"github.com/nlprec/nlprec/precond"
)

// The frozen sample is of this map, after twelve iterations from 0 with this Scale.
var (
	frozenScale = []float64{1, 2, 3, 4, 5}
	frozenMap   = optim.Problem{Preconditioner: precond.Func(func(dst, x []float64) error {
		for i, v := range x {
			dst[i] = v - 50*math.Pow(0.3, float64(i))*(v-frozenScale[i])
		}
		return nil
	})}
)

func frozenHistory() []byte { return Must(os.ReadFile("testdata/history_v1.bin")) }

func TestAHistoryOfVersion1Opens(t *testing.T) {
	var h optim.History
	if err := h.UnmarshalBinary(frozenHistory()); err != nil || !slices.Equal(Must(h.MarshalBinary()), frozenHistory()) {
		t.Fatalf("it is not read whole: %v", err)
	}
	s := optim.Settings{Scale: frozenScale, StepTol: 1e-6}
	alone := Must(optim.Minimize(t.Context(), frozenMap, make([]float64, 5), accel.Auto{}, s))
	s.History = &h
	if r := Must(optim.Minimize(t.Context(), frozenMap, make([]float64, 5), accel.Auto{}, s)); !r.Status.Converged() || 2*r.Sweeps > alone.Sweeps {
		t.Errorf("%v, and with no history %v", r, alone)
	}
}

// sealed gives data the checksum that it should have.
func sealed(data []byte) []byte {
	body := slices.Clone(data[:max(len(data)-4, 0)])
	return binary.LittleEndian.AppendUint32(body, crc32.ChecksumIEEE(body))
}

func TestADamagedHistoryIsRefused(t *testing.T) {
	var h optim.History
	good := frozenHistory()
	if err := h.UnmarshalBinary(good); err != nil {
		t.Fatal(err)
	}
	changed := func(at int, to ...byte) []byte {
		data := slices.Clone(good)
		copy(data[at:], to)
		return data
	}
	for i, b := range good {
		WantError(t, h.UnmarshalBinary(good[:i]), "cut short")
		WantError(t, h.UnmarshalBinary(changed(i, b^4)), "history")
	}
	const version, variables, beta = 16, 24, 48
	notANumber := binary.LittleEndian.AppendUint64(nil, math.Float64bits(math.NaN()))
	for words, data := range map[string][]byte{
		"not a saved history":      []byte("x,y\n1,2\n"),
		"checksum does not match":  append(slices.Clone(good), 0),
		"format version 2":         sealed(changed(version, 2)),
		"does not fit its length":  sealed(changed(variables+5, 1)),
		"numbers that no run give": sealed(changed(beta, notANumber...)),
	} {
		WantError(t, h.UnmarshalBinary(data), words)
	}
	if !slices.Equal(Must(h.MarshalBinary()), good) {
		t.Error("a refusal has changed the history")
	}
	if err := h.UnmarshalBinary(Must(new(optim.History).MarshalBinary())); err != nil || len(Must(h.MarshalBinary())) >= len(good)/2 {
		t.Errorf("an empty history does not replace it: %v", err)
	}
}

// Whatever is read is safe to run from: the run ends, and never at a false answer.
func FuzzHistory(f *testing.F) {
	f.Add(frozenHistory())
	f.Add(Must(new(optim.History).MarshalBinary()))
	f.Fuzz(func(t *testing.T, data []byte) {
		var h optim.History
		if h.UnmarshalBinary(sealed(data)) != nil {
			return
		}
		if err := new(optim.History).UnmarshalBinary(Must(h.MarshalBinary())); err != nil {
			t.Fatal(err)
		}
		r, _ := optim.Minimize(t.Context(), frozenMap, make([]float64, 5), accel.Auto{}, optim.Settings{History: &h, StepTol: 1e-9, MaxSweeps: 200})
		if r.Status.Converged() && !Near(r.X[4], 5, 1e-6) {
			t.Errorf("%v at %v", r, r.X)
		}
		if err := new(optim.History).UnmarshalBinary(Must(h.MarshalBinary())); err != nil {
			t.Fatalf("after a run: %v", err)
		}
	})
}
