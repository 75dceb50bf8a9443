package catalog

import (
	"fmt"
	"maps"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A state is all that a manager knows at one moment. It never changes.
type state struct {
	// stored has the domains as the store does. served has them with the renewals since, so
	// that no viewer depends on the store.
	stored, served byName
	catalog        *domains.Catalog // of served
	hosts          domains.Hosts
	upstreams      []config.Upstream
	failures       map[config.Upstream]error // of the latest pull from each
	triggered      map[config.Upstream]int   // how many triggers each has answered
	replaced       chan struct{}             // closed when there is a newer state
}

type byName = map[string]*domains.Domain

// update replaces the state with a copy that change has edited.
func (m *Manager) update(change func(*state)) {
	m.updating.Lock()
	defer m.updating.Unlock()
	before := m.state.Load()
	next := *before
	next.replaced = make(chan struct{})
	change(&next)
	m.state.Store(&next)
	close(before.replaced)
}

func (s *state) serve(served byName) {
	s.served = served
	s.catalog = domains.NewCatalog(served, s.hosts)
}

// adopt takes what the store now has. The renewals that came after those in saved stay in service.
func (s *state) adopt(stored, saved byName) {
	served := byName{}
	for name, d := range stored {
		served[name] = rebase(saved[name], s.served[name], d)
	}
	s.stored = stored
	s.serve(served)
}

// addRenewal puts into service what a renewal has made of a domain, whatever else has changed it since.
func (s *state) addRenewal(before, after *domains.Domain) {
	if current := s.served[after.Name]; current != nil {
		served := maps.Clone(s.served)
		served[after.Name] = rebase(before, after, current)
		s.serve(served)
	}
}

// rebase returns onto with the changes to pulled entries that led from before to after.
func rebase(before, after, onto *domains.Domain) *domains.Domain {
	switch before {
	case after:
		return onto
	case onto:
		return after
	}
	draft := domains.NewDraft(onto.Name, onto)
	draft.Replay(before, after)
	if len(draft.Rows) == 0 {
		return onto
	}
	merged, _ := draft.Finish() // Both sides were within the limits.
	return merged
}

func (s *state) versions() map[string]string {
	versions := map[string]string{}
	for name, d := range s.stored {
		versions[name] = d.Version
	}
	return versions
}

// decode returns the domains that the store has given, sharing those that s has already.
func (s *state) decode(stored map[string]store.Domain) (byName, error) {
	all := byName{}
	for name, d := range stored {
		if known := s.stored[name]; known != nil && known.Version == d.Version {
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

// awaitsUpstream reports whether entries of a domain, or of any for "", have expired while
// their upstream is not known to be down. So it is just after a start.
func (s *state) awaitsUpstream(domain string) bool {
	for _, u := range s.upstreams {
		if (domain == "" || domain == u.Domain) && s.failures[u] == nil && s.served[u.Domain].HasExpired(u.ID(), time.Now()) {
			return true
		}
	}
	return false
}
