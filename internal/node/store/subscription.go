package store

import (
	"context"
	"crypto/rand"
	"fmt"
)

const maxSubscriptions = 16

// ErrTooManySubscriptions refuses one more for a partner.
var ErrTooManySubscriptions = fmt.Errorf("a partner can have %d subscriptions; delete one first", maxSubscriptions)

// A Subscription is a URL at which a partner is told of changes.
type Subscription struct {
	ID, Partner, Target string
	// Renewals counts repeats of the request. One who repeats it may have lost what was sent.
	Renewals int64
}

// Subscriptions returns those of every partner.
func (s *Store) Subscriptions(ctx context.Context) (all []Subscription, err error) {
	err = s.read(ctx, func(t *txn) {
		var sub Subscription
		t.each(`SELECT id, partner, target, renewals FROM fci_subscriptions WHERE node = $1 ORDER BY partner, target`, nil,
			[]any{&sub.ID, &sub.Partner, &sub.Target, &sub.Renewals}, func() { all = append(all, sub) })
	})
	return all, err
}

// Subscribe returns the id of a partner's subscription for a target, which it adds if it is new.
func (s *Store) Subscribe(ctx context.Context, partner, target string) (id string, err error) {
	err = s.write(ctx, func(t *txn) {
		if t.one(`UPDATE fci_subscriptions SET renewals = renewals + 1 WHERE node = $1 AND partner = $2 AND target = $3 RETURNING id`,
			[]any{partner, storable(target)}, &id) {
			return
		}
		var count int
		t.one(`SELECT count(*) FROM fci_subscriptions WHERE node = $1 AND partner = $2`, []any{partner}, &count)
		if count >= maxSubscriptions {
			t.fail(ErrTooManySubscriptions)
		}
		id = rand.Text()
		t.exec(`INSERT INTO fci_subscriptions (node, id, partner, target, renewals) VALUES ($1, $2, $3, $4, 0)`, id, partner, storable(target))
	})
	return id, err
}

// Unsubscribe ends one of a partner's subscriptions.
func (s *Store) Unsubscribe(ctx context.Context, partner, id string) error {
	return s.write(ctx, func(t *txn) {
		if !t.one(`DELETE FROM fci_subscriptions WHERE node = $1 AND partner = $2 AND id = $3 RETURNING id`, []any{partner, storable(id)}, new(string)) {
			t.fail(ErrNotFound)
		}
		t.exec(`DELETE FROM fci_leases WHERE node = $1 || ' ' || $2`, storable(id))
	})
}
