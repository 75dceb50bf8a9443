package node

import (
	"cmp"
	"context"
	"fmt"
	"maps"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A DomainEdit is a change to one domain.
type DomainEdit struct {
	Domain, By string
	Action     store.Action
	// Change is given the domain as it is, which is nil if there is none, and its next version.
	// Without it the domain is removed.
	Change func(*domains.Domain, *domains.Draft) error
}

// A RefusedEdit is why an edit cannot be made, as against a failure of the store.
type RefusedEdit struct{ error }

func (r RefusedEdit) Unwrap() error { return r.error }

// EditDomains makes all of the edits, each of another domain, or none. They are stored and
// being served when it returns.
func (n *Node) EditDomains(ctx context.Context, edits ...DomainEdit) error {
	var next map[string]*domains.Domain
	commit := func(ctx context.Context) error {
		return n.store.EditDomains(ctx, n.domainVersions(), func(stored map[string]store.Domain) (rows []store.DomainEdit, err error) {
			if next, err = n.restoreDomains(stored); err != nil {
				return nil, err
			}
			for _, e := range edits {
				planned, err := e.plan(next)
				if err != nil {
					return nil, RefusedEdit{err}
				}
				rows = append(rows, planned...)
			}
			return rows, nil
		})
	}
	return n.write(ctx, commit, func() { n.domains.Store(domains.NewCatalog(next)) })
}

// plan changes all, and returns what to store, if anything.
func (e DomainEdit) plan(all map[string]*domains.Domain) ([]store.DomainEdit, error) {
	planned := store.DomainEdit{Name: e.Domain, Rows: map[string][]byte{}, Change: store.Change{Source: store.DomainPrefix + e.Domain, Action: e.Action, By: e.By}}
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
	for key, record := range draft.Rows {
		if planned.Rows[key] = nil; record != nil && err == nil {
			planned.Rows[key], err = json.Marshal(record)
		}
	}
	all[e.Domain], planned.Version, planned.Change.Detail = next, next.Version, draft.Summary()
	return []store.DomainEdit{planned}, err
}

func (n *Node) domainVersions() map[string]string {
	versions := map[string]string{}
	for _, d := range n.domains.Load().All() {
		versions[d.Name] = d.Version
	}
	return versions
}

// restoreDomains returns the stored domains, sharing those that the node has. The caller has the turn.
func (n *Node) restoreDomains(stored map[string]store.Domain) (map[string]*domains.Domain, error) {
	all := map[string]*domains.Domain{}
	for name, d := range stored {
		if held := n.domains.Load().Domain(name); held != nil && held.Version == d.Version {
			all[name] = held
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

// syncDomains applies what replicas have written. The caller has the turn.
func (n *Node) syncDomains(ctx context.Context) (changed bool, err error) {
	ctx, cancel := context.WithTimeout(ctx, documentTimeout)
	defer cancel()
	known := n.domainVersions()
	stored, err := n.store.Domains(ctx, known)
	if err != nil || maps.EqualFunc(stored, known, func(d store.Domain, version string) bool { return d.Version == version }) {
		return false, err
	}
	all, err := n.restoreDomains(stored)
	if err == nil {
		n.domains.Store(domains.NewCatalog(all))
	}
	return err == nil, err
}

// judgeOf gives an agent to every source, so that a drain lifts no restriction.
func (n *Node) judgeOf(sources []*tracked) domains.Judge {
	agents := make(map[string]string, len(sources))
	for _, t := range sources {
		agents[t.reader.Name] = cmp.Or(t.reader.Agent, t.reader.Name)
	}
	return domains.Judge{Catalog: n.domains.Load(), Agents: agents, Renew: n.renew}
}

// DomainStatus is the size of a domain, and how pulling it goes.
type DomainStatus struct {
	Name    string   `json:"name"`
	Agents  []string `json:"agents"`
	Entries int      `json:"entries"`
	// Error is why the latest pull failed.
	Error string `json:"error,omitzero"`
}

func (n *Node) domainStatus() (all []DomainStatus) {
	for _, d := range n.domains.Load().All() {
		s := DomainStatus{Name: d.Name, Entries: d.Len()}
		for _, a := range d.Agents() {
			s.Agents = append(s.Agents, a.Username)
		}
		if failure := n.pullerOf(d.Name).failure.Load(); failure != nil {
			s.Error = failure.Error()
		}
		all = append(all, s)
	}
	return all
}
