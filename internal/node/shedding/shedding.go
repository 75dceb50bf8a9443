// Package shedding decides how many of its viewers each dCDN keeps, from the use of its capacity limits.
package shedding

import (
	"cmp"
	"crypto/sha256"
	"log/slog"
	"math"
	"strings"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/node/source"
)

// A State says how a limit bears on viewers.
type State string

// The states of a limit.
const (
	Under    State = "ok"
	Shedding State = "shedding"
	AtLimit  State = "at-limit"
	NoFigure State = "no-figure" // so the limit is not enforced
)

// A Reading is a limit, and what is known of its use.
type Reading struct {
	source.Limit
	// Failure is why the figure is missing or old, if one was asked for. An old one stays in force.
	Failure string
}

// A Limit is how one of a source's limits stands.
type Limit struct {
	// Name is its id or, without one, its type.
	Name    string   `json:"name"`
	Type    string   `json:"type"`
	State   State    `json:"state"`
	Soft    float64  `json:"soft"`
	Hard    float64  `json:"hard"`
	Current *float64 `json:"current,omitzero"`
	// Kept is the part of its blocks that the source keeps while it is under the hard limit.
	Kept  float64 `json:"kept"`
	Error string  `json:"error,omitzero"`

	limit capabilities.Limit
}

// Limits are those of one source.
type Limits []Limit

// Kept returns the function that a router wants of the source.
func (all Limits) Kept() func(capabilities.Limit) float64 {
	shed := map[capabilities.Limit]float64{}
	for _, l := range all {
		shed[l.limit] = 1 - l.Kept
	}
	return func(l capabilities.Limit) float64 { return 1 - shed[l] }
}

// A Manager has the controllers of one node.
type Manager struct {
	log     *slog.Logger
	changed func()

	limits map[key]*controlled
	repeat *time.Timer
}

// A key stays the same while a limit's numbers change.
type key struct {
	source, id, limitType, hosts string
	footprint                    [sha256.Size]byte // of a limit without an id
	namesakes                    int               // before it
}

func keyOf(name string, l source.Limit) key {
	k := key{source: name, id: l.ID, limitType: l.Type, hosts: strings.Join(l.Hosts(), " ")}
	if l.ID == "" {
		k.footprint = l.Footprint.Digest()
	}
	return k
}

type controlled struct {
	Controller
	state State
}

// NewManager returns a manager that calls changed, which must not block, when it wants
// [Manager.Update] called though no figure has changed.
func NewManager(log *slog.Logger, changed func()) *Manager {
	return &Manager{log: log, changed: changed}
}

// Update takes the readings of every source by name, and returns how their limits stand.
// Calls must not overlap.
func (m *Manager) Update(readings map[string][]Reading, now time.Time) map[string]Limits {
	all, limits := map[string]Limits{}, map[key]*controlled{}
	const never = time.Duration(math.MaxInt64)
	wait := never
	for name, ofSource := range readings {
		seen := map[key]int{}
		for _, r := range ofSource {
			first := keyOf(name, r.Limit)
			k := first
			k.namesakes = seen[first]
			seen[first]++
			c := cmp.Or(m.limits[k], &controlled{state: Under})
			limits[k] = c
			if !r.HasFigure {
				c.Controller = Controller{} // Nothing would ever raise its share again.
			} else if r.Failure == "" {
				c.Observe(r.Limit.Limit, now)
				if c.Share() < 1 {
					wait = min(wait, c.repeatAt.Sub(now))
				}
			}
			l := describe(r, c.Share())
			m.report(name, c.state, l)
			c.state = l.State
			all[name] = append(all[name], l)
		}
	}
	m.limits = limits
	if m.repeat != nil {
		m.repeat.Stop()
	}
	if wait != never {
		m.repeat = time.AfterFunc(wait, m.changed)
	}
	return all
}

func describe(r Reading, share float64) Limit {
	l := Limit{Name: cmp.Or(r.ID, r.Type), Type: r.Type, State: Under, Soft: r.Soft, Hard: r.Hard, Kept: share, Error: r.Failure, limit: r.Limit.Limit}
	if r.HasFigure {
		l.Current = new(r.Current)
	}
	switch {
	case r.Current >= r.Hard:
		l.State = AtLimit
	case share < 1:
		l.State = Shedding
	case !r.HasFigure:
		l.State = NoFigure
	}
	return l
}

func (m *Manager) report(name string, was State, l Limit) {
	if l.State == was {
		return
	}
	log := m.log.With("source", name, "limit", l.Name)
	switch l.State {
	case Under:
		log.Info("source is under its limit, and has all of its viewers", "current", l.limit.Current)
	case Shedding:
		log.Warn("source is shedding viewers", "current", l.limit.Current, "soft", l.Soft, "kept", l.Kept)
	case AtLimit:
		log.Warn("source is at its hard limit, and gets no new viewers", "current", l.limit.Current, "hard", l.Hard)
	case NoFigure:
		log.Warn("a limit has no figure, so it is not enforced")
	}
}
