package serve

import (
	"context"
	"encoding/json"
	"fmt"
	"sync"
	"time"

	"github.com/nlprec/nlprec/optim"
)

const (
	// beat is the time between two frames of progress. They also show the server that its client
	// has gone, and wake a client on Windows, where Ctrl-C does not interrupt a read.
	beat = 100 * time.Millisecond
	// grace is what work has to end in, and to write its checkpoint, once the client has gone.
	grace = 300 * time.Millisecond
)

// attend does work that asks the client nothing, tells its progress meanwhile, and returns the JSON of its result.
func attend[T any](ctx context.Context, c *call, work func(context.Context, *call) (T, error)) ([]byte, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	var result []byte
	done := make(chan error, 1)
	go func() {
		var err error
		result, err = encode(work(ctx, c))
		done <- err
	}()
	ticker := time.NewTicker(beat)
	defer ticker.Stop()
	for c.link.err == nil {
		select {
		case err := <-done:
			return result, err
		case <-ticker.C:
			text, _ := json.Marshal(c.monitor.line()) // a string
			c.link.send(kindProgress, text)
		}
	}
	cancel()
	select {
	case <-done:
	case <-time.After(grace):
	}
	return nil, c.link.err
}

// A monitor is the [job.Monitor] of a call.
type monitor struct {
	mutex    sync.Mutex
	phase    string
	heading  string
	runs     int
	latest   *optim.Iteration // nil until the phase has one
	warnings []string
}

func (m *monitor) Begin(phase string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.phase, m.latest = phase, nil
}

func (m *monitor) Observe(it optim.Iteration) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if it.Index == 0 {
		m.runs++
	}
	m.latest = &it
}

func (m *monitor) Warn(warnings ...string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.warnings = append(m.warnings, warnings...)
}

// head sets what all further lines begin with.
func (m *monitor) head(heading string) {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	m.heading = heading
}

// line says how the work is going.
func (m *monitor) line() string {
	m.mutex.Lock()
	defer m.mutex.Unlock()
	if m.latest == nil {
		return m.heading + m.phase
	}
	return fmt.Sprintf("%srun %d  iteration %d  f %.10g  gradient %.2e", m.heading, m.runs, m.latest.Index, m.latest.F, m.latest.GradNorm)
}
