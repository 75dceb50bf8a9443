package node

import (
	"slices"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/node/health"
	"github.com/cdni-fci/fci/internal/node/shedding"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/usage"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A condition is what this replica has measured of a source.
type condition struct {
	// measured is what has passed the guard, with the latest figures in its limits.
	measured usage.Measured
	health   health.Report
	limits   shedding.Limits
}

// conditions gives the owners of health and usage what each source now offers, and returns what
// they know of it, by name.
func (n *Node) conditions(guarded map[string]guard.State) map[string]condition {
	reports := n.health.Update(n.config.Sources, func(name string) capabilities.Advertisement { return guarded[name].Served.Offered() })
	all, readings := map[string]condition{}, map[string][]shedding.Reading{}
	for name, state := range guarded {
		measured := n.usage.Measure(name, state.Served)
		all[name] = condition{measured: measured, health: reports[name]}
		for _, l := range source.Limits(measured.Offered()) {
			figure, _ := measured.Figures.Of(l.Limit)
			readings[name] = append(readings[name], shedding.Reading{Limit: l, Failure: figure.Failure})
		}
	}
	for name, limits := range n.shedding.Update(readings, time.Now()) {
		c := all[name]
		c.limits = limits
		all[name] = c
	}
	return all
}

func (in inputs) awaitsProbes() bool {
	for _, c := range in.conditions {
		if c.health.IsPending() {
			return true
		}
	}
	return false
}

// describeLimits also lists the usage that is configured for a limit which the source lacks.
func (c condition) describeLimits() shedding.Limits {
	limits := slices.Clone(c.limits)
	for _, name := range c.measured.Unmatched() {
		limits = append(limits, shedding.Limit{Name: name, State: shedding.NoFigure, Kept: 1, Error: "the source has no limit with this id or type"})
	}
	return limits
}

// remark returns what a route's reason should add: that a figure is missing or old.
func (c condition) remark() string {
	for _, l := range c.limits {
		switch {
		case l.Current == nil:
			return "its limit " + notation.Quote(l.Name) + " has no figure, and is not enforced"
		case l.Error != "":
			return "the figure for its limit " + notation.Quote(l.Name) + " is old"
		}
	}
	return ""
}
