package catalog

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/domains/document"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/text/notation"
)

const (
	pullTimeout = 20 * time.Second
	// pullPause is how long a failure answers for an upstream, so that viewers do not all wait on it.
	pullPause = time.Second
)

// Why metadata was not pulled. The errors that are returned wrap these.
var (
	ErrNoUpstream = errors.New("no upstream is configured")
	ErrPull       = errors.New("the upstream's metadata could not be had")
)

// A puller lets one pull of a domain run at a time, so that an older answer never replaces a newer.
type puller struct {
	turn    *semaphore.Weighted
	failure atomic.Pointer[pullFailure]
}

type pullFailure struct {
	error
	at time.Time
}

func (m *Manager) pullerOf(domain string) *puller {
	m.mu.Lock()
	defer m.mu.Unlock()
	if m.pullers[domain] == nil {
		m.pullers[domain] = &puller{turn: semaphore.NewWeighted(1)}
	}
	return m.pullers[domain]
}

// An order is one request to an upstream.
type order struct {
	config.Upstream
	domains.Scope
}

func (m *Manager) upstreamsOf(domain string) []config.Upstream {
	m.mu.Lock()
	defer m.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(m.upstreams), func(u config.Upstream) bool { return u.Domain != domain })
}

// Trigger pulls what the triggers name, all of it or none.
func (m *Manager) Trigger(ctx context.Context, triggers []document.Trigger, by string) error {
	var orders []order
	for _, t := range triggers {
		chosen := slices.DeleteFunc(m.upstreamsOf(t.Domain), func(u config.Upstream) bool { return t.Host != "" && !u.IsAt(t.Host) })
		if len(chosen) == 0 {
			return fmt.Errorf("%w for the domain %s at the host %s", ErrNoUpstream, notation.Quote(t.Domain), notation.Quote(t.Host))
		}
		for _, u := range chosen {
			if o := (order{u, t.Scope}); !slices.Contains(orders, o) {
				orders = append(orders, o)
			}
		}
	}
	names := make([]string, len(triggers))
	for i, t := range triggers {
		names[i] = t.Domain
	}
	return m.pull(ctx, names, by, func() ([]order, error) { return orders, nil })
}

// Renew fetches again what has expired, unless another caller has meanwhile.
func (m *Manager) Renew(ctx context.Context, stale []domains.Stale) (*domains.Catalog, error) {
	names := make([]string, len(stale))
	for i, s := range stale {
		names[i] = s.Domain
	}
	err := m.pull(ctx, names, "an expiry", func() (orders []order, _ error) {
		for _, s := range stale {
			if !m.Catalog().Domain(s.Domain).IsStale(s, time.Now()) {
				continue
			}
			if f := m.pullerOf(s.Domain).failure.Load(); f != nil && time.Since(f.at) < pullPause {
				return nil, f.error
			}
			upstreams := m.upstreamsOf(s.Domain)
			i := slices.IndexFunc(upstreams, func(u config.Upstream) bool { return u.ID() == s.Upstream })
			if i < 0 {
				return nil, fmt.Errorf("%w: %s is no longer configured", ErrPull, s.Upstream)
			}
			if j := slices.IndexFunc(orders, func(o order) bool { return o.Upstream == upstreams[i] }); j < 0 {
				orders = append(orders, order{upstreams[i], domains.Scope{Name: s.Name}})
			} else if orders[j].Name != s.Name {
				orders[j].Name = "" // One request has them all.
			}
		}
		return orders, nil
	})
	if err == nil {
		m.changed()
	}
	return m.Catalog(), err
}

// pull takes the turn of each domain, and then carries out the orders.
func (m *Manager) pull(ctx context.Context, names []string, by string, plan func() ([]order, error)) error {
	slices.Sort(names)
	names = slices.Compact(names)
	waiting, stop := context.WithTimeout(ctx, pullTimeout)
	defer stop()
	for _, name := range names {
		turn := m.pullerOf(name).turn
		if turn.Acquire(waiting, 1) != nil {
			return fmt.Errorf("%w: an earlier request is still waiting for it", ErrPull)
		}
		defer turn.Release(1)
	}
	orders, err := plan()
	if err != nil || orders == nil {
		return err
	}
	// Others may be waiting for the result, so it does not end with one caller.
	ctx, cancel := context.WithTimeout(m.life, pullTimeout)
	defer cancel()
	pulls := map[string][]domains.Pull{}
	for _, o := range orders {
		p, err := fetchMetadata(ctx, o.Upstream, o.Scope)
		if err != nil {
			return m.notePull(o.Domain, err)
		}
		pulls[o.Domain] = append(pulls[o.Domain], p)
	}
	var edits []Edit
	for _, name := range names {
		edits = append(edits, Edit{Domain: name, By: by, Action: store.Pull, Change: m.absorbing(name, pulls[name])})
	}
	err = m.Edit(m.life, edits...)
	for name := range pulls {
		if failure := m.notePull(name, err); errors.As(err, new(store.Refusal)) {
			return failure
		}
	}
	return err
}

func (m *Manager) absorbing(domain string, pulls []domains.Pull) func(*domains.Domain, *domains.Draft) error {
	var configured []string
	for _, u := range m.upstreamsOf(domain) {
		configured = append(configured, u.ID())
	}
	return func(_ *domains.Domain, d *domains.Draft) error {
		for _, p := range pulls {
			if p.Scope == (domains.Scope{}) {
				d.KeepOnly(configured)
			}
			if err := d.Absorb(p); err != nil {
				return err
			}
		}
		return nil
	}
}

// notePull records how a pull went, and returns any failure as an [ErrPull].
func (m *Manager) notePull(domain string, err error) error {
	p := m.pullerOf(domain)
	if err == nil {
		p.failure.Store(nil)
		return nil
	}
	err = fmt.Errorf("%w: %s", ErrPull, err.Error())
	if before := p.failure.Swap(&pullFailure{err, time.Now()}); before == nil || before.Error() != err.Error() {
		m.log.Error("metadata was not pulled", "domain", domain, "error", err.Error())
	}
	return err
}
