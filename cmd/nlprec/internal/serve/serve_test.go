package serve

import (
	"bytes"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"io"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	. "github.com/nlprec/nlprec/internal/top/testbed"
)

func header(k kind, size uint64) []byte {
	return binary.NativeEndian.AppendUint64(binary.NativeEndian.AppendUint64(nil, uint64(k)), size)
}

func frame(k kind, payload []byte) []byte { return append(header(k, uint64(len(payload))), payload...) }

func values(k kind, x ...float64) []byte { return frame(k, bytesOf(x)) }

// withParts puts a request after these parts: 0, a pair of values; 1, a 2×2×2 tensor of rank 1; 2, the indices of two cells.
func withParts(request string) []byte {
	return slices.Concat(values(kindPart, 1, 2), values(kindPart, 1, 2, 3, 6, 2, 4, 6, 12), values(kindPart, 0, 0, 0, 1, 1, 1), frame(kindRequest, []byte(request)))
}

const (
	pair        = `{"Part":0,"Shape":[2]}`
	column      = `{"Part":0,"Shape":[2,1]}`
	cube        = `{"Values":{"Part":1,"Shape":[2,2,2]}}`
	solveSweep  = `{"Solve":{"Start":` + pair + `,"Sweep":true,"Method":"auto"}}`
	fitCP       = `{"Fit":{"CP":{"Rank":1},"Input":{"Cells":` + cube + `}}}`
	threeFactor = `"Factors":[` + column + `,` + column + `,` + column + `]`
)

var soundRequests = []string{
	fitCP,
	`{"Fit":{"CP":{"Constraints":["0:unimodal"],"Loss":"huber","Fixed":[1]},"Start":{` + threeFactor + `},"Weights":` + cube + `,"Influence":true,"Output":{"KeepsTrace":true},"Input":{"Cells":` + cube + `}}}`,
	`{"Fit":{"CP":{"Rank":1,"Loss":"poisson"},"Input":{"Cells":{"Values":` + pair + `,"Indices":{"Part":2,"Shape":[2,3]},"Shape":[2,2,2],"Labels":[["a","b"],null,null]}}}}`,
	`{"Fit":{"Tucker":{"Ranks":[1,1,1]},"Search":{"Starts":2},"Input":{"Cells":` + cube + `}}}`,
	`{"Fit":{"PARAFAC2":{"Rank":1},"Input":{"Slices":{"Matrices":[{"Part":1,"Shape":[4,2]},{"Part":2,"Shape":[3,2]}],"ModeNames":["a","b","c"]}}}}`,
	`{"Survey":{"Ranks":[1],"Search":{"Starts":1},"Input":{"Cells":` + cube + `}}}`,
	`{"Reconstruct":{"Model":{` + threeFactor + `}}}`,
}

type message struct {
	kind    kind
	payload []byte
}

// A client talks to a server through pipes.
type client struct {
	*link
	hangUp func()
	ended  chan error
}

func dial(t *testing.T) client {
	serverIn, out, _ := os.Pipe()
	in, serverOut, _ := os.Pipe()
	c := client{newLink(in, out), func() { _, _ = in.Close(), out.Close() }, make(chan error, 1)}
	go func() {
		c.ended <- Serve(context.Background(), serverIn, serverOut)
		_, _ = serverIn.Close(), serverOut.Close()
	}()
	t.Cleanup(c.hangUp)
	return c
}

func (c client) say(frames []byte) message {
	Must(c.out.Write(frames))
	_ = c.out.Flush() // the next read fails too
	return c.hear()
}

func (c client) hear() message {
	k, size, _ := c.next()
	return message{k, Must(c.readText(size))}
}

// replies returns all that the server sends for an input, but its progress.
func replies(ctx context.Context, input []byte) (messages []message, err error) {
	var out bytes.Buffer
	err = Serve(ctx, bytes.NewReader(input), &out)
	for c := (client{link: newLink(&out, io.Discard)}); c.hasMore(); {
		if m := c.hear(); m.kind != kindProgress {
			messages = append(messages, m)
		}
	}
	return messages, err
}

func TestARunAsksForEachSweep(t *testing.T) {
	c := dial(t)
	m, asked := c.say(withParts(solveSweep)), 0
	for ; m.kind == kindSweep; asked++ {
		x := make([]float64, 2)
		copy(bytesOf(x), m.payload)
		m = c.say(values(kindAnswer, math.Cos(x[0]), x[1]/2+3))
	}
	x := make([]float64, 2)
	copy(bytesOf(x), m.payload)
	if !Near(x[0], math.Cos(x[0]), 1e-7) || !Near(x[1], 6, 1e-7) {
		t.Errorf("x is %v", x)
	}
	for m.kind == kindPart {
		m = c.hear()
	}
	var result solveResult
	if err := json.Unmarshal(m.payload, &result); err != nil || !result.Converged || result.Sweeps != asked {
		t.Errorf("after %d sweeps: %s", asked, m.payload)
	}
}

func TestOneServerAnswersManyRequests(t *testing.T) {
	var input []byte
	for _, request := range soundRequests {
		input = append(input, withParts(request)...)
	}
	messages, err := replies(t.Context(), input)
	messages = slices.DeleteFunc(messages, func(m message) bool { return m.kind == kindPart })
	if err != nil || len(messages) != len(soundRequests) {
		t.Fatalf("%d replies, and the error %v", len(messages), err)
	}
	for i, m := range messages {
		if m.kind != kindResult {
			t.Errorf("%s: %s", soundRequests[i], m.payload)
		}
	}
}

func TestABadRequestLeavesTheServerReady(t *testing.T) {
	for request, words := range map[string]string{
		`{}`: "nothing", `[`: "EOF", `{"Fit":{"CP":{"Rang":1}}}`: "Rang", `{"Fit":{}}`: "no model", `{"Project":{"Model":{` + threeFactor + `}}}`: "PARAFAC2",
		strings.Replace(fitCP, `"Part":1`, `"Part":3`, 1):                 "no part 3",
		strings.Replace(fitCP, `[2,2,2]`, `[2,2,3]`, 1):                   "no array of shape",
		strings.Replace(fitCP, `[2,2,2]`, `[-2,-2,2]`, 1):                 "negative",
		strings.Replace(fitCP, `{"Values"`, `{"Labels":[[]],"Values"`, 1): "1 lists of labels for 3 modes",
	} {
		messages, err := replies(t.Context(), slices.Concat(withParts(request), withParts(fitCP)))
		if first := messages[0]; err != nil || first.kind != kindFailure || !bytes.Contains(first.payload, []byte(words)) || messages[len(messages)-1].kind != kindResult {
			t.Errorf("%s: %s, and the error %v", request, first.payload, err)
		}
	}
}

func TestABadFrameEndsTheServerAndTakesNoMemory(t *testing.T) {
	for words, input := range map[string][]byte{
		"too large":            header(kindPart, math.MaxUint64),
		"the limit is":         header(kindRequest, maxText+1),
		"cut short":            header(kindRequest, maxText),
		"in place of a":        frame(kindAnswer, nil),
		"in place of 2 values": slices.Concat(withParts(solveSweep), header(kindAnswer, 1<<40)),
	} {
		var messages []message
		var err error
		if allocated := Allocated(func() { messages, err = replies(t.Context(), input) }); allocated > 1<<20 {
			t.Errorf("%s: %g bytes were allocated", words, allocated)
		}
		WantError(t, err, words)
		if last := messages[len(messages)-1]; last.kind != kindFailure || !bytes.Contains(last.payload, []byte(`"Fatal":true`)) {
			t.Errorf("%s: the last message is %s", words, last.payload)
		}
	}
}

func TestAFitEndsWhenItsClientHasGone(t *testing.T) {
	data := Gaussian(1, 100, 100, 60) // which is a large part
	c := dial(t)
	request := `{"Fit":{"CP":{"Rank":40},"Search":{"Starts":100000,"Threads":1},"Input":{"Cells":{"Values":{"Part":0,"Shape":[100,100,60]}}}}}`
	if m := c.say(slices.Concat(values(kindPart, data.Data()...), frame(kindRequest, []byte(request)))); m.kind != kindProgress {
		t.Fatalf("got %s in place of progress", m.payload)
	}
	c.hangUp()
	if err := <-c.ended; !errors.As(err, new(*os.PathError)) {
		t.Errorf("the server has ended with %v", err)
	}
}

// FuzzFrames reads any bytes as frames, and leaves it to FuzzRequests to act on them.
func FuzzFrames(f *testing.F) {
	f.Add(withParts(fitCP))
	f.Add(header(kindPart, largePart))
	f.Fuzz(func(t *testing.T, input []byte) {
		c := &call{link: newLink(bytes.NewReader(input), io.Discard)}
		defer c.given.release()
		text, err := c.receive()
		size := headerSize + len(text)
		for _, part := range c.given.all {
			size += headerSize + len(part)
		}
		if err == nil && size > len(input) {
			t.Errorf("%d bytes were read from %d", size, len(input))
		}
	})
}

// FuzzRequests sends any request, and any replies to its questions.
func FuzzRequests(f *testing.F) {
	for _, request := range soundRequests {
		f.Add(request, []byte{})
	}
	f.Add(solveSweep, slices.Concat(values(kindAnswer, 2, 3), frame(kindOutside, nil), values(kindAnswer, math.NaN(), 1), frame(kindStop, nil)))
	f.Add(`{"Solve":{"Start":`+pair+`,"Upper":`+pair+`,"Scale":`+pair+`,"Gradient":true,"Iterate":true,"Method":"lbfgs-m3"}}`, slices.Concat(values(kindAnswer, 9, 1, 1), values(kindAnswer, 1, 0, 0), values(kindAnswer)))
	f.Add(`{"Solve":{"Start":`+pair+`,"History":{"Part":1},"Root":true,"Method":"auto"}}`, []byte{})
	f.Fuzz(func(t *testing.T, request string, answers []byte) {
		if strings.ContainsAny(request, `/\`) || strings.Contains(request, "..") {
			t.Skip("it could name a file outside the test's folder")
		}
		t.Chdir(t.TempDir())
		ctx, cancel := context.WithTimeout(t.Context(), time.Second)
		defer cancel()
		var out bytes.Buffer
		_ = serveOne(ctx, newLink(bytes.NewReader(slices.Concat(withParts(request), answers)), &out))
		var last message
		for c := (client{link: newLink(&out, io.Discard)}); c.hasMore(); {
			last = c.hear()
		}
		if last.kind != kindResult && last.kind != kindFailure || !json.Valid(last.payload) {
			t.Errorf("the last frame is of kind %d: %q", last.kind, last.payload)
		}
	})
}
