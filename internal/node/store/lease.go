package store

import "context"

// A Lease says which replica speaks for the node. Its holder keeps counting, so the others
// can tell that it has gone without trusting its clock.
type Lease struct {
	Holder string
	Beat   int64
}

// WholeNode names the lease that covers every subscription without one of its own. The
// others are named by their subscription's id.
const WholeNode = ""

// leaseKey is what a lease has in the place of a node.
func (s *Store) leaseKey(name string) string {
	if name == WholeNode {
		return s.node
	}
	return s.node + " " + name
}

// Lead gives a lease to holder if it is free, is already the holder's, or is still the one
// that counts as abandoned. It returns the lease as it was found.
func (s *Store) Lead(ctx context.Context, name, holder string, abandoned Lease) (found Lease, taken bool, err error) {
	err = s.writeQuietly(ctx, func(t *txn) {
		t.node = s.leaseKey(name)
		t.one(`INSERT INTO fci_leases (node, holder, beat) VALUES ($1, '', 0)
			ON CONFLICT (node) DO UPDATE SET beat = fci_leases.beat RETURNING holder, beat`, nil, &found.Holder, &found.Beat)
		taken = found.Holder == "" || found.Holder == holder || found == abandoned
		if taken {
			t.exec(`UPDATE fci_leases SET holder = $2, beat = beat + 1 WHERE node = $1`, holder)
		}
	})
	return found, taken, err
}

// Release frees a lease, if holder has it.
func (s *Store) Release(ctx context.Context, name, holder string) error {
	return s.writeQuietly(ctx, func(t *txn) {
		t.node = s.leaseKey(name)
		t.exec(`UPDATE fci_leases SET holder = '' WHERE node = $1 AND holder = $2`, holder)
	})
}

// AddLease gives a subscription a free lease of its own, for as long as it lasts.
func (s *Store) AddLease(ctx context.Context, id string) error {
	return s.writeQuietly(ctx, func(t *txn) {
		t.node = s.leaseKey(id)
		t.exec(`INSERT INTO fci_leases (node, holder, beat) VALUES ($1, '', 0) ON CONFLICT DO NOTHING`)
	})
}

// OwnLeases returns the leases of single subscriptions, by id.
func (s *Store) OwnLeases(ctx context.Context) (map[string]Lease, error) {
	all := map[string]Lease{}
	return all, s.readRows(ctx, func(t *txn) {
		var id string
		var l Lease
		t.each(`SELECT s.id, l.holder, l.beat FROM fci_subscriptions s JOIN fci_leases l ON l.node = s.node || ' ' || s.id WHERE s.node = $1`,
			nil, []any{&id, &l.Holder, &l.Beat}, func() { all[id] = l })
	})
}
