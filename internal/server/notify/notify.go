// Package notify keeps Open Caching's subscriptions, and sends each its partner's view
// whenever that changes.
package notify

import (
	"cmp"
	"context"
	"crypto/rand"
	"errors"
	"log/slog"
	"slices"
	"sync"
	"time"

	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

const (
	roundInterval = time.Second
	// abandonedAfter is how long the sending replica may be silent before another takes over.
	abandonedAfter = 10 * time.Second
	storeTimeout   = 5 * time.Second
	// maxViewsAtOnce keeps the senders from all working out their views together.
	maxViewsAtOnce = 2
)

// A Notifier is one replica's part in that work. Nothing records what was sent: whoever
// starts to send begins with the whole current view.
type Notifier struct {
	now   func() *live.Moment
	store *store.Store
	log   *slog.Logger
	name  string // of this replica
	wake  chan struct{}
	turns chan struct{} // has an item for each sender that is working out its view

	// Only Run uses these.
	prunedFor *live.Settings
	lease     store.Lease // another's, as last seen
	leaseSeen time.Time   // when it was first seen so

	mu      sync.Mutex
	known   []store.Subscription
	senders map[store.Subscription]*sender // changed only by Run
}

// New returns a notifier that sends nothing until [Notifier.Run].
func New(now func() *live.Moment, s *store.Store, log *slog.Logger) *Notifier {
	return &Notifier{
		now:     now,
		store:   s,
		log:     log,
		name:    rand.Text(),
		wake:    make(chan struct{}, 1),
		turns:   make(chan struct{}, maxViewsAtOnce),
		senders: map[store.Subscription]*sender{},
	}
}

// Subscribe stores a subscription and returns its id. A repeat gets the same id.
func (n *Notifier) Subscribe(ctx context.Context, partner, target string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	defer n.Wake()
	return n.store.Subscribe(ctx, partner, target)
}

// Unsubscribe ends one of a partner's subscriptions.
func (n *Notifier) Unsubscribe(ctx context.Context, partner, id string) error {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	defer n.Wake()
	return n.store.Unsubscribe(ctx, partner, id)
}

// Target returns the URL of one of a partner's subscriptions.
func (n *Notifier) Target(ctx context.Context, partner, id string) (string, error) {
	ctx, cancel := context.WithTimeout(ctx, storeTimeout)
	defer cancel()
	all, err := n.store.Subscriptions(ctx)
	for _, sub := range all {
		if sub.Partner == partner && sub.ID == id {
			return sub.Target, nil
		}
	}
	return "", cmp.Or(err, store.ErrNotFound)
}

// Wake has the subscriptions looked at now.
func (n *Notifier) Wake() {
	select {
	case n.wake <- struct{}{}:
	default:
	}
}

// Status describes the subscriptions.
func (n *Notifier) Status() (all []node.SubscriptionStatus) {
	n.mu.Lock()
	defer n.mu.Unlock()
	for _, sub := range n.known {
		status := node.SubscriptionStatus{Partner: sub.Partner, Target: fetch.Redact(sub.Target)}
		if s := n.senders[sub]; s != nil {
			status.Error = *s.failure.Load()
		}
		all = append(all, status)
	}
	return all
}

// Run sends, while it is this replica's turn, until ctx ends.
func (n *Notifier) Run(ctx context.Context) {
	for ticks := time.Tick(roundInterval); ctx.Err() == nil; {
		// Without the store the senders go on as they are, so that withdrawals still arrive.
		if err := n.round(ctx); err != nil {
			n.log.Debug("subscriptions cannot be read", "error", err.Error())
		}
		select {
		case <-ctx.Done():
		case <-n.wake:
		case <-ticks:
		}
	}
	if len(n.senders) > 0 {
		n.sendTo(ctx, nil)
		last, cancel := context.WithTimeout(context.WithoutCancel(ctx), time.Second)
		defer cancel()
		_ = n.store.Release(last, n.name) // Failing that, the next one waits a little.
	}
}

func (n *Notifier) round(life context.Context) error {
	ctx, cancel := context.WithTimeout(life, storeTimeout)
	defer cancel()
	subscriptions, err := n.current(ctx)
	if err != nil {
		return err
	}
	n.mu.Lock()
	n.known = subscriptions
	n.mu.Unlock()
	if len(subscriptions)+len(n.senders) == 0 {
		return nil
	}

	var abandoned store.Lease
	if time.Since(n.leaseSeen) > abandonedAfter {
		abandoned = n.lease
	}
	found, taken, err := n.store.Lead(ctx, n.name, abandoned)
	if err != nil {
		return err
	}
	if found != n.lease {
		n.lease, n.leaseSeen = found, time.Now()
	}
	wasSending := len(n.senders) > 0
	if found.Holder != n.name {
		n.sendTo(life, nil)
	}
	switch {
	case taken && len(subscriptions) == 0:
		n.sendTo(life, nil)
		return n.store.Release(ctx, n.name)
	case taken:
		n.sendTo(life, subscriptions)
	case wasSending: // Two have been sending, so the last word is in doubt. A new turn settles it.
		return n.store.Release(ctx, found.Holder)
	}
	return nil
}

// current returns the stored subscriptions, after ending those that new settings do not allow.
// It is done once for each settings, since a replica may be ahead of this one.
func (n *Notifier) current(ctx context.Context) ([]store.Subscription, error) {
	all, err := n.store.Subscriptions(ctx)
	settings := n.now().Settings
	if err != nil || settings == n.prunedFor {
		return all, err
	}
	var kept []store.Subscription
	for _, sub := range all {
		if partner, _ := addressee(settings, sub); partner != nil {
			kept = append(kept, sub)
			continue
		}
		if err := n.store.Unsubscribe(ctx, sub.Partner, sub.ID); err != nil && !errors.Is(err, store.ErrNotFound) {
			return nil, err
		}
		n.log.Info("subscription ended, since the configuration no longer allows it", "partner", sub.Partner, "target", fetch.Redact(sub.Target))
	}
	n.prunedFor = settings
	return kept, nil
}

// sendTo leaves a sender running for each of subscriptions, and for no other.
func (n *Notifier) sendTo(ctx context.Context, subscriptions []store.Subscription) {
	for sub, s := range n.senders {
		if !slices.Contains(subscriptions, sub) {
			s.stop()
		}
	}
	next := map[store.Subscription]*sender{}
	for _, sub := range subscriptions {
		s := n.senders[sub]
		if s == nil {
			s = n.startSender(ctx, sub)
		}
		next[sub] = s
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.senders = next
}
