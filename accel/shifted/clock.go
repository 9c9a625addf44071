package shifted

// Where information has to travel across a grid, the residual is a wave that must reach the
// outlet. Mixing lowers its norm by smearing it over the places where it has been, and so
// sets it back. A clock shows that: it counts the plain sweeps that each step is worth.

const (
	// A proposal lags if it is worth less than a sweep, and leaves more than this share of r unexplained.
	unexplained = 0.3
	// Mixing pauses after so many in a row.
	patience = 4
	// It resumes when a proposal explains more, or is worth a leap of so many sweeps, or
	// when plain steps have let the residual grow by a factor.
	leap, resumeGrowth = 20, 2
)

// A clock pauses the mixing while plain sweeps do better.
type clock struct {
	worths   []float64 // of the steps in the window, the newest first
	lagging  int       // proposals in a row
	pausedAt float64   // the residual when the pause began, or 0
}

func (c *clock) paused() bool { return c.pausedAt > 0 }

func (c *clock) resume() { c.lagging, c.pausedAt = 0, 0 }

// tick takes note of a step.
func (c *clock) tick(worth float64) {
	copy(c.worths[1:], c.worths)
	c.worths[0] = worth
}

// worthOf returns the sweeps that q(x) − ΔQ·γ is ahead of x.
func (c *clock) worthOf(gamma []float64) float64 {
	worth, since := 1.0, 0.0
	for j, g := range gamma {
		since += c.worths[j]
		worth -= g * since
	}
	const most = 1e9 // beyond the longest step, and keeps the sums from overflowing
	return min(max(worth, -most), most)
}

// see takes note of a proposal that leaves a share of a residual of some size.
func (c *clock) see(worth, left, size float64) {
	switch {
	case left <= unexplained:
		c.resume()
	case c.paused():
		if worth >= leap || size > resumeGrowth*c.pausedAt {
			c.resume()
		}
	case worth >= 1:
		c.resume()
	default:
		c.lagging++
		if c.lagging == patience {
			c.pausedAt = size
		}
	}
}
