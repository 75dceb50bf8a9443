// Package health probes sources and their targets, and says which are down.
package health

import (
	"cmp"
	"context"
	"log/slog"
	"net/url"
	"slices"
	"strings"
	"time"

	"golang.org/x/time/rate"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
)

// A State says what the probes of one address have found.
type State string

// The states of a check. Only one that is down turns viewers away.
const (
	Unknown   State = "unknown" // until the first probe ends
	Up        State = "up"
	Down      State = "down"
	NotProbed State = "not-probed"
)

// A Check is how one address stands.
type Check struct {
	// Target is the origin of a redirect target, or the source's own URL.
	Target string    `json:"target"`
	State  State     `json:"state"`
	Since  time.Time `json:"since,omitzero"`
	Error  string    `json:"error,omitzero"`
}

// A Report is how one source stands. The zero Report is that of a source which is not probed.
type Report struct {
	Checks []Check
	// isOfSource says that the one check is of the source as a whole.
	isOfSource bool
	// isNew says that the source has had no result yet, and was never served without this check.
	isNew bool
}

// IsDown reports whether the source has checks, and all of them fail.
func (r Report) IsDown() bool { return allDown(r.Checks) }

// IsWithdrawn reports whether the source's offers must not be advertised.
func (r Report) IsWithdrawn() bool { return r.isOfSource && (r.IsDown() || r.isNew) }

// IsPending reports whether some first probe has not ended.
func (r Report) IsPending() bool {
	return slices.ContainsFunc(r.Checks, func(c Check) bool { return c.State == Unknown })
}

// TargetIsDown takes an origin or a name in DNS. Names are not probed, so one is down if
// the HTTP targets of that name are or, without any, all of them.
func (r Report) TargetIsDown(target string) bool {
	isOther := func(c Check) bool {
		u, err := url.Parse(c.Target)
		return c.Target != target && (err != nil || u.Hostname() != target)
	}
	own := slices.DeleteFunc(slices.Clone(r.Checks), isOther)
	if r.isOfSource || len(own) == 0 && !strings.Contains(target, "://") {
		return r.IsDown()
	}
	return allDown(own)
}

func allDown(checks []Check) bool {
	return len(checks) > 0 && !slices.ContainsFunc(checks, func(c Check) bool { return c.State != Down })
}

// A Manager has the probes of one node.
type Manager struct {
	life    context.Context
	log     *slog.Logger
	changed func()

	sources map[string]*probed
}

// probed is what is kept of one source.
type probed struct {
	probers map[string]*prober // by URL, or under "" for the source's own
	// starts keeps a peer from having more probes sent by changing its targets.
	starts *rate.Limiter
	isNew  bool
}

// NewManager returns a manager that works until ctx ends. It calls changed, which must not
// block, when the state of a check has changed.
func NewManager(ctx context.Context, log *slog.Logger, changed func()) *Manager {
	return &Manager{life: ctx, log: log, changed: changed}
}

// Update probes what sources now call for, given what each offers, and nothing else. It returns
// how they stand, by name, and does not wait. Calls must not overlap.
func (m *Manager) Update(sources []config.Source, offers func(name string) capabilities.Advertisement) map[string]Report {
	reports, all := map[string]Report{}, map[string]*probed{}
	for _, s := range sources {
		p := cmp.Or(m.sources[s.Name], &probed{starts: rate.NewLimiter(1, maxTargets), isNew: true})
		all[s.Name] = p
		if s.Health == nil {
			p.keepOnly(nil)
			p.isNew = false
			continue
		}
		reports[s.Name] = m.probe(p, s, offers(s.Name))
	}
	for name, p := range m.sources {
		if all[name] == nil {
			p.keepOnly(nil)
		}
	}
	m.sources = all
	return reports
}

func (m *Manager) probe(of *probed, s config.Source, offers capabilities.Advertisement) Report {
	report, probers := Report{isOfSource: s.Health.URL != ""}, map[string]*prober{}
	probes, leftOut := probesOf(s, offers)
	for _, probe := range probes {
		key := probe.url
		if report.isOfSource {
			key = ""
		}
		p := of.probers[key]
		if p == nil {
			of.starts.SetLimit(rate.Every(probe.Interval.Duration / maxTargets))
			p = startProber(m.life, probe, of.starts, m.log.With("source", s.Name), m.changed)
		}
		p.settings.Store(&probe) // New settings keep what is known.
		probers[key] = p
		check := *p.check.Load()
		check.Target = probe.target
		report.Checks = append(report.Checks, check)
	}
	of.keepOnly(probers)
	of.isNew = of.isNew && report.IsPending()
	report.isNew = of.isNew
	report.Checks = append(report.Checks, leftOut...)
	return report
}

func (of *probed) keepOnly(probers map[string]*prober) {
	for key, p := range of.probers {
		if probers[key] == nil {
			p.stop()
		}
	}
	of.probers = probers
}
