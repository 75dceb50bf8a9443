package store

import (
	"context"
	"time"
)

// An Acceptance is what a source is trusted with.
type Acceptance struct {
	Reference string    // what its growth is measured from, as JSON
	Tag       string    // of the document that has the accepted offers
	At        time.Time // when an operator last accepted it
}

// Acceptances returns those of every source, by name.
func (s *Store) Acceptances(ctx context.Context) (map[string]Acceptance, error) {
	all := map[string]Acceptance{}
	return all, s.readRows(ctx, func(t *txn) {
		var source string
		var a Acceptance
		var at int64
		t.each(`SELECT source, reference, tag, at FROM fci_acceptances WHERE node = $1`, nil, []any{&source, &a.Reference, &a.Tag, &at}, func() {
			a.At = time.UnixMilli(at)
			all[source] = a
		})
	})
}

// AcceptedOffers returns a source's acceptance and its offers as of one moment. The offers
// are nil if they are missing or damaged.
func (s *Store) AcceptedOffers(ctx context.Context, source string) (a Acceptance, offers []byte, err error) {
	err = s.read(ctx, func(t *txn) {
		var at int64
		t.one(`SELECT reference, tag, at FROM fci_acceptances WHERE node = $1 AND source = $2`, []any{source}, &a.Reference, &a.Tag, &at)
		a.At = time.UnixMilli(at)
		if body, _ := t.document(a.Tag); Tag(body) == a.Tag {
			offers = body
		}
	})
	return a, offers, err
}

// Accept records an operator's acceptance of offers.
func (s *Store) Accept(ctx context.Context, c Change, a Acceptance, offers []byte) error {
	return s.write(ctx, func(t *txn) {
		t.exec(`INSERT INTO fci_acceptances (node, source, reference, tag, at) VALUES ($1, $2, $3, $4, $5)
			ON CONFLICT (node, source) DO UPDATE SET reference = excluded.reference, tag = excluded.tag, at = excluded.at`,
			c.Source, a.Reference, t.putDocument(offers), a.At.UnixMilli())
		c.Action = Accept
		t.record(c)
		t.dropUnusedDocuments()
	})
}

// SaveAcceptance keeps offers that were within the limits, unless the store measures
// from another reference than they were judged by.
func (s *Store) SaveAcceptance(ctx context.Context, source string, a Acceptance, offers []byte) error {
	return s.write(ctx, func(t *txn) {
		t.exec(`INSERT INTO fci_acceptances (node, source, reference, tag, at) VALUES ($1, $2, $3, $4, 0)
			ON CONFLICT (node, source) DO UPDATE SET reference = excluded.reference, tag = excluded.tag
			WHERE fci_acceptances.reference IN (excluded.reference, '{}')`, source, a.Reference, t.putDocument(offers))
		t.dropUnusedDocuments()
	})
}
