package shedding

import (
	"time"

	"github.com/cdni-fci/fci/capabilities"
)

// The controller's constants were chosen in simulation; its tests hold them to many paces.
const (
	// aim is a little under the soft limit, which leaves room for noise.
	aim = 0.97
	// Near the aim, a step answers both the distance from it and the trend. So the share stops
	// changing once the load is on its way, however long sessions last.
	distanceGain = 0.05
	trendGain    = 0.1
	greatestStep = 0.03
	// Viewers come back at once if the load is below wellUnder of the soft limit, or would be below
	// allFit of it with all of them.
	wellUnder = 0.6
	allFit    = 0.9
	// leastShare keeps the figures telling something of the demand.
	leastShare = 0.01
	// After a time at the hard limit, the load is low only because nothing new came. Figures are
	// not believed for so many times as long.
	recoveryFactor  = 2
	longestRecovery = 5 * time.Minute
	// longestRepeat is how often a figure that never changes counts again.
	longestRepeat = time.Minute
	// Where figures are rare, both of those stretch to two of their gaps, each counted up to this.
	longestGap = 10 * time.Minute
)

// A Controller finds the share of its blocks with which a dCDN stays just under a soft limit.
// It reads no clock. The zero Controller keeps all of them.
type Controller struct {
	shed float64 // one minus the share

	figure     float64
	changedAt  time.Time
	gap        time.Duration // between the last two figures that differed
	steppedAt  time.Time
	repeatAt   time.Time // when the figure counts again, if it stays the same
	reachedAt  time.Time // the hard limit
	believesAt time.Time
}

// Share returns the part of its blocks that the dCDN keeps.
func (c *Controller) Share() float64 { return 1 - c.shed }

// Observe takes a limit with its latest figure. One that is the same as the last may only have been
// repeated, so it counts when it has stood for twice as long as the one before.
func (c *Controller) Observe(l capabilities.Limit, now time.Time) {
	if l.Current == c.figure && now.Before(c.repeatAt) {
		return
	}
	if l.Current != c.figure {
		if !c.changedAt.IsZero() {
			c.gap = min(now.Sub(c.changedAt), longestGap)
		}
		c.changedAt = now
	}
	c.shed = 1 - min(max(c.nextShare(l, now), leastShare), 1)
	c.figure = l.Current
	c.repeatAt = now.Add(2 * max(min(now.Sub(c.steppedAt), longestRepeat/2), c.gap))
	if c.believesAt.After(now) {
		c.repeatAt = c.believesAt
	}
	c.steppedAt = now
}

func (c *Controller) nextShare(l capabilities.Limit, now time.Time) float64 {
	const tiny = 1e-9 // in place of zero
	share, soft, current := c.Share(), max(l.Soft, tiny), max(l.Current, tiny)
	isFull, wasFull := l.Current >= l.Hard, !c.reachedAt.IsZero()
	switch {
	case isFull && !wasFull:
		c.reachedAt = now
		return share * soft / current
	case isFull: // Late figures may still rise.
		return share * min(c.figure/current, 1)
	case wasFull:
		c.believesAt = now.Add(min(recoveryFactor*now.Sub(c.reachedAt), max(longestRecovery, 2*c.gap)))
		c.reachedAt = time.Time{}
		return share
	case now.Before(c.believesAt):
		return share
	case share == 1:
		return soft / current
	case current < soft*max(wellUnder, allFit*share):
		return share * aim * soft / current
	}
	step := distanceGain*(aim*soft-current)/soft - trendGain*(current-c.figure)/soft
	return share * (1 + min(max(step, -greatestStep), greatestStep))
}
