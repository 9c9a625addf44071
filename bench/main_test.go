package bench

import (
	"testing"

	"github.com/nlprec/nlprec/internal/team"
)

// TestMain lets threads be moved, as the command does.
func TestMain(m *testing.M) {
	team.MoveThreads()
	m.Run()
}
