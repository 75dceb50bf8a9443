// Package catalog keeps a node's domains of metadata current: it applies the edits of agents
// and of replicas, and pulls from upstream CDNs.
package catalog

import (
	"context"
	"fmt"
	"log/slog"
	"maps"
	"sync"
	"sync/atomic"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Manager has the domains of one node.
type Manager struct {
	life    context.Context
	mirror  store.Mirror
	log     *slog.Logger
	changed func()

	current atomic.Pointer[domains.Catalog] // replaced only in the mirror's turn

	mu        sync.Mutex
	upstreams []config.Upstream
	pullers   map[string]*puller // by domain
}

// NewManager returns a manager that has no domain until [Manager.Sync], and pulls until ctx
// ends. It calls changed, which must not block, when it has renewed entries that had expired.
func NewManager(ctx context.Context, mirror store.Mirror, log *slog.Logger, changed func()) *Manager {
	return &Manager{life: ctx, mirror: mirror, log: log, changed: changed, pullers: map[string]*puller{}}
}

// ApplyConfig says where domains are pulled from.
func (m *Manager) ApplyConfig(c config.MetadataAPI) {
	m.mu.Lock()
	defer m.mu.Unlock()
	m.upstreams = c.Upstreams
}

// Catalog returns the current domains. It never blocks.
func (m *Manager) Catalog() *domains.Catalog { return m.current.Load() }

// An Edit is a change to one domain.
type Edit struct {
	Domain, By string
	Action     store.Action
	// Change is given the domain as it is, which is nil if there is none, and its next version.
	// Without it the domain is removed.
	Change func(*domains.Domain, *domains.Draft) error
}

// Edit stores and applies all of the edits, each of another domain, or none. Why one cannot be
// made is a [store.Refusal].
func (m *Manager) Edit(ctx context.Context, edits ...Edit) error {
	return m.mirror.Write(ctx, func(ctx context.Context, s *store.Store) error {
		var next map[string]*domains.Domain
		err := s.EditDomains(ctx, m.versions(), func(stored map[string]store.Domain) (rows []store.DomainEdit, err error) {
			if next, err = m.restore(stored); err != nil {
				return nil, err
			}
			for _, e := range edits {
				planned, err := e.apply(next)
				if err != nil {
					return nil, store.Refusal{Reason: err}
				}
				rows = append(rows, planned...)
			}
			return rows, nil
		})
		if err == nil {
			m.current.Store(domains.NewCatalog(next))
		}
		return err
	})
}

// apply changes all, and returns what to store, if anything.
func (e Edit) apply(all map[string]*domains.Domain) ([]store.DomainEdit, error) {
	planned := store.DomainEdit{Name: e.Domain, Change: store.Change{Source: store.DomainPrefix + e.Domain, Action: e.Action, By: e.By}}
	current := all[e.Domain]
	if current == nil && (e.Change == nil || e.Action != store.EditDomain) {
		return nil, domains.NotFound("domain", e.Domain)
	}
	if e.Change == nil {
		delete(all, e.Domain)
		planned.Change.Detail = "removed, with its agents and metadata"
		return []store.DomainEdit{planned}, nil
	}
	draft := domains.NewDraft(e.Domain, current)
	if err := e.Change(current, draft); err != nil || len(draft.Rows) == 0 {
		return nil, err
	}
	next, err := draft.Finish()
	if err != nil {
		return nil, err
	}
	all[e.Domain] = next
	planned.Version = next.Version
	planned.Change.Detail = draft.Summary()
	planned.Rows, err = encode(draft.Rows)
	return []store.DomainEdit{planned}, err
}

// encode leaves nil for a record that has gone.
func encode(records map[string]*domains.Record) (rows map[string][]byte, err error) {
	rows = make(map[string][]byte, len(records))
	for key, record := range records {
		if record == nil {
			rows[key] = nil
		} else if rows[key], err = json.Marshal(record); err != nil {
			return nil, err
		}
	}
	return rows, nil
}

func (m *Manager) versions() map[string]string {
	versions := map[string]string{}
	for _, d := range m.Catalog().All() {
		versions[d.Name] = d.Version
	}
	return versions
}

// restore returns the stored domains, sharing those that are in memory.
func (m *Manager) restore(stored map[string]store.Domain) (map[string]*domains.Domain, error) {
	all := map[string]*domains.Domain{}
	for name, d := range stored {
		if known := m.Catalog().Domain(name); known != nil && known.Version == d.Version {
			all[name] = known
			continue
		}
		records := make([]domains.Record, len(d.Rows))
		for i, row := range d.Rows {
			if json.Unmarshal(row, &records[i]) != nil { // Its error could quote a value.
				return nil, fmt.Errorf("a row of the domain %s is damaged; restore a backup", notation.Quote(name))
			}
		}
		all[name] = domains.Restore(name, d.Version, records)
	}
	return all, nil
}

// Sync takes over what replicas have written, and reports whether there was anything.
func (m *Manager) Sync(ctx context.Context) (changed bool, err error) {
	err = m.mirror.Sync(ctx, func(s *store.Store) error {
		known := m.versions()
		stored, err := s.Domains(ctx, known)
		if err != nil || maps.EqualFunc(stored, known, func(d store.Domain, version string) bool { return d.Version == version }) {
			return err
		}
		all, err := m.restore(stored)
		if err != nil {
			return err
		}
		m.current.Store(domains.NewCatalog(all))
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
	// Error is why the latest pull failed.
	Error string `json:"error,omitzero"`
}

// Status describes each domain.
func (m *Manager) Status() (all []Status) {
	for _, d := range m.Catalog().All() {
		s := Status{Name: d.Name, Entries: d.Len()}
		for _, a := range d.Agents() {
			s.Agents = append(s.Agents, a.Username)
		}
		if failure := m.pullerOf(d.Name).failure.Load(); failure != nil {
			s.Error = failure.Error()
		}
		all = append(all, s)
	}
	return all
}
