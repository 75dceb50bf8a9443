package catalog

import (
	"context"
	"maps"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
)

// An Edit is a change to one domain.
type Edit struct {
	Domain, By string
	Action     store.Action
	// Change is given the domain as it is, which is nil if there is none, and its next version.
	// Without it the domain is removed.
	Change func(*domains.Domain, *domains.Draft) error

	// isRenewal says that replicas find the same for themselves.
	isRenewal bool
}

// Edit stores and applies all of the edits, each of another domain, or none. Why one cannot be
// made is a [store.Refusal].
func (m *Manager) Edit(ctx context.Context, edits ...Edit) error {
	return m.mirror.Write(ctx, func(ctx context.Context, to *store.Store) error { return m.commit(ctx, to, edits) })
}

// commit is called in the mirror's turn.
func (m *Manager) commit(ctx context.Context, to *store.Store, edits []Edit) error {
	before := m.state.Load()
	var stored byName
	err := to.EditDomains(ctx, before.versions(), func(rows map[string]store.Domain) (planned []store.DomainEdit, err error) {
		if stored, err = before.decode(rows); err != nil {
			return nil, err
		}
		for _, e := range edits {
			more, err := e.apply(stored, before)
			if err != nil {
				return nil, store.Refusal{Reason: err}
			}
			planned = append(planned, more...)
		}
		return planned, nil
	})
	if err != nil {
		return err
	}
	saved := maps.Clone(before.stored)
	for _, e := range edits {
		if e.Action == store.Pull && saved[e.Domain] != nil {
			saved[e.Domain] = before.served[e.Domain]
		}
	}
	m.update(func(s *state) { s.adopt(stored, saved) })
	return nil
}

// apply changes all, and returns what to store, if anything. A pull takes along the renewals
// that are only in memory, which must not be replayed over its later answer.
func (e Edit) apply(all byName, memory *state) ([]store.DomainEdit, error) {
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
	draft.Hosts = memory.hosts
	if e.Action == store.Pull {
		draft.Replay(memory.stored[e.Domain], memory.served[e.Domain])
	}
	if err := e.Change(current, draft); err != nil || len(draft.Rows) == 0 {
		return nil, err
	}
	next, err := draft.Finish()
	if err != nil {
		return nil, err
	}
	planned.Change.Detail = draft.Summary()
	if e.isRenewal && planned.Change.Detail == "" {
		next.Version = current.Version // With a new one, each replica would read the whole domain again.
	}
	all[e.Domain] = next
	planned.Version = next.Version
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
