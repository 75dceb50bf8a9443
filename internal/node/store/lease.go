package store

import "context"

// A Lease says which replica speaks for the node. Its holder keeps counting, so the others
// can tell that it has gone without trusting its clock.
type Lease struct {
	Holder string
	Beat   int64
}

// Lead gives the lease to holder if it is free, is already the holder's, or is still the one
// that counts as abandoned. It returns the lease as it was found.
func (s *Store) Lead(ctx context.Context, holder string, abandoned Lease) (found Lease, taken bool, err error) {
	err = s.transact(ctx, false, func(t *txn) { // Not a write, which would wake every replica.
		t.one(`INSERT INTO fci_leases (node, holder, beat) VALUES ($1, '', 0)
			ON CONFLICT (node) DO UPDATE SET beat = fci_leases.beat RETURNING holder, beat`, nil, &found.Holder, &found.Beat)
		taken = found.Holder == "" || found.Holder == holder || found == abandoned
		if taken {
			t.exec(`UPDATE fci_leases SET holder = $2, beat = beat + 1 WHERE node = $1`, holder)
		}
	})
	return found, taken, err
}

// Release frees the lease, if holder has it.
func (s *Store) Release(ctx context.Context, holder string) error {
	return s.transact(ctx, false, func(t *txn) {
		t.exec(`UPDATE fci_leases SET holder = '' WHERE node = $1 AND holder = $2`, holder)
	})
}
