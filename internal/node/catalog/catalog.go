// Package catalog keeps a node's domains of metadata current: it applies the edits of agents
// and of replicas, pulls from upstream CDNs, and renews entries before they expire.
package catalog

import (
	"context"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
)

// A Manager has the domains of one node.
type Manager struct {
	life    context.Context
	mirror  store.Mirror
	log     *slog.Logger
	changed func()

	state    atomic.Pointer[state]
	updating sync.Mutex
	// triggers lets one trigger of a domain run at a time, so that an older answer never
	// replaces a newer. It is guarded by updating.
	triggers map[string]*semaphore.Weighted

	renewers map[config.Upstream]context.CancelFunc // only for ApplyConfig
	// hasNews is set when a renewal has brought more than a later expiry, until that is saved.
	hasNews atomic.Bool
	savedAt time.Time // only for Save
}

// NewManager returns a manager that has no domain until [Manager.Sync], and pulls until ctx
// ends. It calls changed, which must not block, after each try at renewing entries.
func NewManager(ctx context.Context, mirror store.Mirror, log *slog.Logger, changed func()) *Manager {
	m := &Manager{
		life: ctx, mirror: mirror, log: log, changed: changed,
		triggers: map[string]*semaphore.Weighted{}, renewers: map[config.Upstream]context.CancelFunc{},
	}
	m.state.Store(&state{failures: map[config.Upstream]error{}, triggered: map[config.Upstream]int{}, replaced: make(chan struct{})})
	return m
}

// ApplyConfig says where domains are pulled from, and which hosts they rule. Calls must not overlap.
func (m *Manager) ApplyConfig(c config.MetadataAPI) {
	hosts := map[string][]string{}
	for _, d := range c.Domains {
		hosts[d.Name] = d.Hosts
	}
	m.update(func(s *state) {
		s.upstreams = c.Upstreams
		s.hosts = domains.NewHosts(hosts)
		s.serve(s.served)
	})
	for u, stop := range m.renewers {
		if !slices.Contains(c.Upstreams, u) {
			stop()
			delete(m.renewers, u)
		}
	}
	for _, u := range c.Upstreams {
		if m.renewers[u] == nil {
			m.renewers[u] = m.startRenewing(u)
		}
	}
}

// Catalog returns the current domains. It never blocks.
func (m *Manager) Catalog() *domains.Catalog { return m.state.Load().catalog }

// AwaitsUpstream reports whether some entry has expired, and its renewal has not failed yet.
func (m *Manager) AwaitsUpstream() bool { return m.state.Load().awaitsUpstream("") }

// Renewed returns a domain once no renewal of expired entries is under way, or after a second,
// since whoever waits has other entries to renew. It is nil if the domain has gone.
func (m *Manager) Renewed(ctx context.Context, domain string) *domains.Domain {
	ctx, cancel := context.WithTimeout(ctx, time.Second)
	defer cancel()
	for {
		s := m.state.Load()
		if ctx.Err() != nil || !s.awaitsUpstream(domain) {
			return s.served[domain]
		}
		select {
		case <-ctx.Done():
		case <-s.replaced:
		}
	}
}

// Sync takes over what replicas have written, and reports whether there was anything.
func (m *Manager) Sync(ctx context.Context) (changed bool, err error) {
	err = m.mirror.Sync(ctx, func(from *store.Store) error {
		before := m.state.Load()
		rows, err := from.Domains(ctx, before.versions())
		if err != nil {
			return err
		}
		stored, err := before.decode(rows)
		if err != nil || maps.Equal(stored, before.stored) {
			return err
		}
		m.update(func(s *state) { s.adopt(stored, before.stored) })
		changed = true
		return nil
	})
	return changed, err
}

// Status is the size of a domain, and how pulling it goes.
type Status struct {
	Name    string   `json:"name"`
	Agents  []string `json:"agents"`
	Entries int      `json:"entries"`
	// Error is why the latest pull failed, or that entries have expired.
	Error    string   `json:"error,omitzero"`
	Warnings []string `json:"warnings,omitempty"`
}

// Status describes each domain, with those of warnings that are about it.
func (m *Manager) Status(warnings domains.Warnings) (all []Status) {
	s := m.state.Load()
	for _, d := range s.catalog.All() {
		status := Status{Name: d.Name, Entries: d.Len(), Warnings: warnings[d.Name]}
		for _, a := range d.Agents() {
			status.Agents = append(status.Agents, a.Username)
		}
		if d.HasExpired("", time.Now()) {
			status.Error = domains.ErrExpired.Error()
		}
		for _, u := range s.upstreamsOf(d.Name) {
			if failure := s.failures[u]; failure != nil {
				status.Error = failure.Error()
			}
		}
		all = append(all, status)
	}
	return all
}
