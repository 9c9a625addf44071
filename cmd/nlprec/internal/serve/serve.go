// Package serve answers the requests of the Python package, one at a time, on a pair of streams.
//
// Both sides send frames: a kind and a length, as two uint64, and then that many bytes. Numbers
// are in the machine's byte order. A request is JSON, and its arrays go ahead of it as parts, to
// which it refers by number. It ends with a result, which is sent in the same way, or a failure.
// Until then the server asks for the values of the client's functions, or tells its progress.
//
// The client ships with this very program, so the messages may change in any release.
package serve

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"syscall"
)

// A request has one field set.
type request struct {
	Solve  *solveRequest
	Fit    *fitRequest
	Survey *surveyRequest

	Load        *loadRequest
	Save        *saveRequest
	Reconstruct *reconstructRequest
	Project     *projectRequest
}

// A call is one request's share of the server.
type call struct {
	link     *link
	given    parts    // the request's
	returned [][]byte // the result's parts
	monitor  monitor
}

// Serve answers requests until in ends. A request that cannot be met is answered with a failure. An
// error means that the conversation has broken down; work may then still be running, so the process should end.
func Serve(ctx context.Context, in io.Reader, out io.Writer) error {
	l := newLink(in, out)
	for l.hasMore() {
		if err := serveOne(ctx, l); err != nil {
			return err
		}
	}
	return nil
}

func serveOne(ctx context.Context, l *link) error {
	c := &call{link: l}
	text, err := c.receive()
	if err != nil {
		c.given.release()
		c.fail(l.broken(err))
		return err
	}
	result, err := c.answer(ctx, text)
	if err == nil {
		c.succeed(result)
	} else {
		c.fail(err)
	}
	if l.err == nil { // else abandoned work may be reading them
		c.given.release()
	}
	return l.err
}

// receive returns the text of a request, and keeps its parts.
func (c *call) receive() ([]byte, error) {
	for {
		kind, size, err := c.link.next()
		switch {
		case err != nil:
			return nil, err
		case kind == kindRequest:
			return c.link.readText(size)
		case kind != kindPart:
			return nil, fmt.Errorf("a frame of kind %d came in place of a request", kind)
		}
		part, err := c.given.add(size)
		if err != nil {
			return nil, err
		}
		if err := c.link.read(part); err != nil {
			return nil, err
		}
	}
}

// answer returns the JSON of the result.
func (c *call) answer(ctx context.Context, text []byte) ([]byte, error) {
	var r request
	switch err := decode(text, &r); {
	case err != nil:
		return nil, err
	case r.Solve != nil:
		return encode(r.Solve.run(ctx, c))
	case r.Fit != nil:
		return attend(ctx, c, r.Fit.run)
	case r.Survey != nil:
		return attend(ctx, c, r.Survey.run)
	case r.Load != nil:
		return attend(ctx, c, r.Load.run)
	case r.Save != nil:
		return attend(ctx, c, r.Save.run)
	case r.Reconstruct != nil:
		return attend(ctx, c, r.Reconstruct.run)
	case r.Project != nil:
		return attend(ctx, c, r.Project.run)
	}
	return nil, errors.New("the request asks for nothing")
}

// decode refuses a field that it does not know, so that no option is dropped in silence.
func decode[T any](text []byte, into *T) error {
	d := json.NewDecoder(bytes.NewReader(text))
	d.DisallowUnknownFields()
	return d.Decode(into)
}

func encode[T any](result T, err error) ([]byte, error) {
	if err != nil {
		return nil, err
	}
	return json.Marshal(result)
}

func (c *call) succeed(result []byte) {
	for _, part := range c.returned {
		c.link.send(kindPart, part)
	}
	c.link.send(kindResult, result)
}

// A failure tells the client what kind of exception to raise.
type failure struct {
	Message string
	Cause   string `json:",omitempty"` // none means bad input
	Fatal   bool   // the server ends
}

func (c *call) fail(err error) {
	f := failure{Message: err.Error(), Fatal: c.link.err != nil}
	switch {
	case errors.Is(err, errNoRoom):
		f.Cause = "memory"
	case errors.Is(err, fs.ErrNotExist):
		f.Cause = "no file"
	case errors.Is(err, fs.ErrPermission):
		f.Cause = "permission"
	case errors.As(err, new(syscall.Errno)):
		f.Cause = "system"
	}
	text, _ := json.Marshal(f) // which cannot fail
	c.link.send(kindFailure, text)
}
