package optim

import (
	"fmt"
	"time"
)

// repeat makes a whole run from x and stores its end in dst, as one sweep of another run. It
// allocates nothing, if the accelerator is one of this module's.
func (d *driver) repeat(dst, x []float64) error {
	if err := d.restart(x); err != nil {
		return err
	}
	d.run()
	p := d.answer()
	d.units.outwardTo(dst, p.x)
	if d.ending.err == nil && d.space.Same(dst, x) {
		// A run that stalls at once, or meets a loose tolerance, may not make x a fixed point.
		d.ending, d.sweeps, d.evaluations, d.began = goesOn, 0, 0, time.Now()
		d.next.SetSweep(p)
		d.units.outwardTo(dst, d.next.x)
	}
	if d.ending.outside {
		return fmt.Errorf("%w: %w", ErrDomain, d.ending.err)
	}
	return d.ending.err
}

func (d *driver) restart(x []float64) (err error) {
	d.course, d.wish = course{began: time.Now(), goal: d.goal}, goesOn
	d.progress = progress{anchor: d.progress.anchor}
	d.iterations, d.trace, d.curIsBest, d.nextIsSet = 0, d.trace[:0], true, false
	d.cur.Set(d.units.startAt(d.scratch, x))
	if d.known {
		d.kit.Restart()
		return nil
	}
	d.kit.Dismiss()
	d.step, err = d.start(d.accelerator)
	return err
}
