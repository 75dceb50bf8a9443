// Package usage asks Prometheus how much of each capacity limit is used.
package usage

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

const (
	defaultInterval = 10 * time.Second
	// maxFailures ends an old figure. A dCDN that is full gets no viewers, so its series may never come back.
	maxFailures = 30
)

// A Figure is the latest use of a limit. With both IsKnown and a Failure, it is an old one.
type Figure struct {
	Value   float64
	IsKnown bool
	Failure string
}

// Figures are those of one source, by the id or the type that the configuration names.
type Figures map[string]Figure

// Of returns the figure for a limit, if one is configured. An id comes before a type.
func (f Figures) Of(l capabilities.Limit) (Figure, bool) {
	if figure, found := f[l.ID]; found {
		return figure, true
	}
	figure, found := f[strings.ToLower(l.Type)]
	return figure, found
}

// valueOf replaces what a document says even where there is no figure, since that may be a placeholder.
func (f Figures) valueOf(l capabilities.Limit) (*float64, bool) {
	figure, found := f.Of(l)
	if !figure.IsKnown {
		return nil, found
	}
	return &figure.Value, true
}

// Into returns v with these figures in its limits.
func (f Figures) Into(v *source.Version) *source.Version { return v.WithFigures(f.valueOf) }

// A Measured source has its figures in its limits.
type Measured struct {
	*source.Version
	Figures Figures

	from *source.Version
}

// A Manager has the figures of one node. Its methods must not be called at the same time.
type Manager struct {
	life    context.Context
	log     *slog.Logger
	changed func()

	pollers  map[string]map[string]*poller // by source, then by limit
	measured map[string]Measured           // by source
}

// NewManager returns a manager that works until ctx ends. It calls changed, which must not
// block, for each figure that differs from the last.
func NewManager(ctx context.Context, log *slog.Logger, changed func()) *Manager {
	return &Manager{life: ctx, log: log, changed: changed, measured: map[string]Measured{}}
}

// ApplyConfig asks for the usage of these sources, and of no other.
func (m *Manager) ApplyConfig(sources []config.Source) {
	pollers := map[string]map[string]*poller{}
	for _, s := range sources {
		pollers[s.Name] = map[string]*poller{}
		for _, u := range s.Usage {
			p := m.pollers[s.Name][u.Limit]
			if p == nil || p.Usage != u {
				p = m.start(s.Name, u, p)
			}
			pollers[s.Name][u.Limit] = p
		}
	}
	for name, old := range m.pollers {
		for limit, p := range old {
			if pollers[name][limit] != p {
				p.stop()
			}
		}
	}
	m.pollers = pollers
	clear(m.measured)
}

// Measure returns a version of a source with its latest figures. That is the same value for as
// long as both are, so that what was made of it can be kept.
func (m *Manager) Measure(name string, v *source.Version) Measured {
	if v == nil || len(m.pollers[name]) == 0 {
		return Measured{Version: v}
	}
	figures := Figures{}
	for limit, p := range m.pollers[name] {
		figures[limit] = *p.latest.Load()
	}
	if known := m.measured[name]; known.from != v || !maps.Equal(known.Figures, figures) {
		m.measured[name] = Measured{from: v, Figures: figures, Version: figures.Into(v)}
	}
	return m.measured[name]
}

// Unmatched returns the configured limits that the source does not have.
func (m Measured) Unmatched() (names []string) {
	if len(m.Figures) == 0 {
		return nil
	}
	limits := source.Limits(m.Offers)
	for _, name := range slices.Sorted(maps.Keys(m.Figures)) {
		if !slices.ContainsFunc(limits, func(l source.Limit) bool { return l.ID == name || strings.ToLower(l.Type) == name }) {
			names = append(names, name)
		}
	}
	return names
}

// A poller keeps one figure current.
type poller struct {
	config.Usage
	latest atomic.Pointer[Figure]
	stop   context.CancelFunc
}

// start begins with the figure of old, if there is one, so that new settings leave no gap.
func (m *Manager) start(name string, u config.Usage, old *poller) *poller {
	ctx, stop := context.WithCancel(m.life)
	p := &poller{Usage: u, stop: stop}
	p.latest.Store(&Figure{Failure: "there has been no answer yet"})
	if old != nil {
		p.latest.Store(old.latest.Load())
	}
	go p.run(ctx, m.log.With("source", name, "limit", u.Limit), m.changed)
	return p
}

func (p *poller) run(ctx context.Context, log *slog.Logger, changed func()) {
	interval := cmp.Or(p.Interval.Duration, defaultInterval)
	var credentials secrets.Client
	var failures int // in a row
	for pause := time.Duration(0); fetch.Sleep(ctx, pause); {
		began, before := time.Now(), *p.latest.Load()
		broken := credentials.Load(p.TokenFile, p.TLS) // The last good ones are still tried.
		value, err := query(ctx, p.Usage, credentials)
		if ctx.Err() != nil {
			return
		}
		after := Figure{Value: value, IsKnown: true}
		if err == nil {
			failures = 0
		} else {
			failures++
			after = Figure{Value: before.Value, IsKnown: before.IsKnown && failures < maxFailures, Failure: errors.Join(err, broken).Error()}
		}
		if failures == 1 {
			log.Error("there is no new figure for a limit", "error", after.Failure)
		}
		if after != before {
			p.latest.Store(&after)
			changed()
		}
		pause = interval - time.Since(began)
	}
}
