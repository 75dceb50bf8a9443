package catalog

import (
	"cmp"
	"context"
	"errors"
	"slices"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

const (
	// The pause between two tries grows from the first to the longest while an upstream fails.
	firstPause   = 100 * time.Millisecond
	longestPause = time.Second
	// saveInterval is how often renewals are stored that have only put off an expiry.
	saveInterval = 30 * time.Second
)

func (m *Manager) startRenewing(u config.Upstream) context.CancelFunc {
	ctx, stop := context.WithCancel(m.life)
	go m.keepRenewed(ctx, u)
	return stop
}

// keepRenewed fetches the entries from an upstream again before they expire, until ctx ends.
func (m *Manager) keepRenewed(ctx context.Context, u config.Upstream) {
	var backoff fetch.Backoff
	for ctx.Err() == nil {
		s := m.state.Load()
		if scopes, next := s.served[u.Domain].Due(u.ID(), time.Now()); scopes == nil {
			var due <-chan time.Time
			if !next.IsZero() {
				due = time.After(time.Until(next))
			}
			select {
			case <-ctx.Done():
			case <-s.replaced:
			case <-due:
			}
			continue
		}
		err := m.renewDue(ctx, u)
		if err == nil {
			backoff = 0
		}
		fetch.Sleep(ctx, backoff.Next(err, firstPause, longestPause))
	}
}

// renewDue makes one try at whatever is due, and records how that went.
func (m *Manager) renewDue(ctx context.Context, u config.Upstream) error {
	s := m.state.Load()
	scopes, _ := s.served[u.Domain].Due(u.ID(), time.Now())
	if scopes == nil {
		return nil
	}
	err := m.renew(ctx, s, u, scopes)
	if ctx.Err() == nil {
		_ = m.notePull(u, err) // The error as it came may say how long to wait.
		m.changed()
	}
	return err
}

// renew asks for scopes, and applies in memory alone the answers that it gets.
func (m *Manager) renew(ctx context.Context, s *state, u config.Upstream, scopes []domains.Scope) error {
	ctx, cancel := context.WithTimeout(ctx, pullTimeout)
	defer cancel()
	pulls, failure := pull(ctx, u, scopes...)
	if i := slices.IndexFunc(pulls, domains.Pull.LacksURI); i >= 0 { // Others may have taken that entry's place.
		wholeName, err := pull(ctx, u, domains.Scope{Name: pulls[i].Name})
		pulls = append(slices.DeleteFunc(pulls, domains.Pull.LacksURI), wholeName...)
		failure = cmp.Or(failure, err)
	}
	if len(pulls) == 0 {
		return failure
	}
	before := s.served[u.Domain]
	draft := domains.NewDraft(u.Domain, before)
	for _, p := range pulls {
		if err := draft.Absorb(p); err != nil {
			return err
		}
	}
	after, err := draft.Finish()
	if err != nil {
		return err
	}
	m.update(func(current *state) {
		if current.triggered[u] == s.triggered[u] { // If not, a trigger may have had a later answer.
			current.addRenewal(before, after)
		}
	})
	if draft.Summary() != "" {
		m.hasNews.Store(true)
	}
	return failure
}

// Save stores the renewals that are only in memory. Those that have only put off an expiry can
// wait, unless the node is stopping. Calls must not overlap.
func (m *Manager) Save(ctx context.Context, final bool) error {
	if m.hasNews.Swap(false) || final {
		m.savedAt = time.Time{}
	}
	if time.Since(m.savedAt) < saveInterval {
		return nil
	}
	s := m.state.Load()
	for name, served := range s.served {
		if served == s.stored[name] {
			continue
		}
		nothingMore := func(*domains.Domain, *domains.Draft) error { return nil }
		edit := Edit{Domain: name, By: "an expiry", Action: store.Pull, Change: nothingMore, isRenewal: true}
		err := m.mirror.Sync(ctx, func(to *store.Store) error { return m.commit(ctx, to, []Edit{edit}) })
		if err != nil && !errors.As(err, new(store.Refusal)) { // As when a replica has removed the domain.
			m.savedAt = time.Time{}
			return err
		}
		m.savedAt = time.Now()
		m.changed() // The store may have had news of its own.
	}
	return nil
}
