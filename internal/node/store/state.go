package store

import (
	"context"
	"time"
)

// State is everything that a node must apply, with the documents left to be fetched
// by tag. The maps are by source.
type State struct {
	Pushed      map[string]Pushed
	Drained     map[string]bool
	Peers       map[string]Peer
	Acceptances map[string]Acceptance
}

// Pushed is the current version of a pushed source.
type Pushed struct {
	Tag string
	At  time.Time
}

// A Peer is the last good document of a source that is followed over the network.
type Peer struct {
	// Origin stands for the URL, so that a source that has moved does not inherit it.
	Origin        string
	Confirmed     time.Time
	MediaType     string
	Tag           string
	NetworkMapTag string // empty if there is none
}

// State reads the node's state.
func (s *Store) State(ctx context.Context) (State, error) {
	state := State{map[string]Pushed{}, map[string]bool{}, map[string]Peer{}, map[string]Acceptance{}}
	return state, s.read(ctx, func(t *txn) {
		var source string
		var at int64
		var p Peer
		t.each(`SELECT source, tag, at FROM fci_pushed WHERE node = $1`, nil, []any{&source, &p.Tag, &at}, func() {
			state.Pushed[source] = Pushed{p.Tag, time.UnixMilli(at)}
		})
		t.each(`SELECT source, origin, confirmed, media_type, tag, network_map_tag FROM fci_peers WHERE node = $1`, nil,
			[]any{&source, &p.Origin, &at, &p.MediaType, &p.Tag, &p.NetworkMapTag}, func() {
				p.Confirmed = time.UnixMilli(at)
				state.Peers[source] = p
			})
		var a Acceptance
		t.each(`SELECT source, reference, tag, at FROM fci_acceptances WHERE node = $1`, nil, []any{&source, &a.Reference, &a.Tag, &at}, func() {
			a.At = time.UnixMilli(at)
			state.Acceptances[source] = a
		})
		t.each(`SELECT source FROM fci_drains WHERE node = $1`, nil, []any{&source}, func() { state.Drained[source] = true })
	})
}

// An Edit is an operator's change to a pushed source.
type Edit struct {
	Source, By string
	Action     Action // Push, Rollback or Delete
	Body       []byte
	Detail     string // for the history
	// Allowed is given the current tag, or "" if there is none. It may be nil.
	Allowed func(current string) bool
}

// Apply makes an edit, and returns the tag that it replaced. Pushing the current
// document again changes nothing.
func (s *Store) Apply(ctx context.Context, e Edit) (replaced string, err error) {
	err = s.write(ctx, func(t *txn) {
		t.one(`SELECT tag FROM fci_pushed WHERE node = $1 AND source = $2`, []any{e.Source}, &replaced)
		switch {
		case e.Allowed != nil && !e.Allowed(replaced):
			t.fail(ErrPrecondition)
		case e.Action == Delete && replaced == "":
			t.fail(ErrNotFound)
		case e.Action == Delete:
			t.exec(`DELETE FROM fci_pushed WHERE node = $1 AND source = $2`, e.Source)
			t.record(Change{Source: e.Source, Action: Delete, By: e.By, Detail: e.Detail})
		case Tag(e.Body) != replaced:
			tag := t.putDocument(e.Body)
			t.exec(`INSERT INTO fci_pushed (node, source, tag, at) VALUES ($1, $2, $3, $4)
				ON CONFLICT (node, source) DO UPDATE SET tag = excluded.tag, at = excluded.at`, e.Source, tag, time.Now().UnixMilli())
			t.record(Change{Source: e.Source, Action: e.Action, By: e.By, Tag: tag, Detail: e.Detail})
		}
		t.dropUnusedDocuments()
	})
	return replaced, err
}

// SetDrained drains or restores a source, or the node for "".
func (s *Store) SetDrained(ctx context.Context, source string, drained bool, by string) error {
	return s.write(ctx, func(t *txn) {
		switch was := t.one(`SELECT source FROM fci_drains WHERE node = $1 AND source = $2`, []any{source}, new(string)); {
		case drained && !was:
			t.exec(`INSERT INTO fci_drains (node, source) VALUES ($1, $2)`, source)
			t.record(Change{Source: source, Action: Drain, By: by})
		case was && !drained:
			t.exec(`DELETE FROM fci_drains WHERE node = $1 AND source = $2`, source)
			t.record(Change{Source: source, Action: Undrain, By: by})
		}
	})
}

// A Sighting is a peer's document as of some time.
type Sighting struct {
	Source string
	Peer
	Body, NetworkMap []byte
}

// MaxClockSkew is how far ahead a replica's clock may be and still be believed.
const MaxClockSkew = time.Minute

// SavePeers keeps each sighting, unless a replica has saved a later one that can be
// believed, and forgets those confirmed before a time.
func (s *Store) SavePeers(ctx context.Context, sightings []Sighting, forgetBefore time.Time) error {
	return s.write(ctx, func(t *txn) {
		for _, p := range sightings {
			for tag, body := range map[string][]byte{p.Tag: p.Body, p.NetworkMapTag: p.NetworkMap} {
				// Most sightings only confirm a document, which need not be sent again.
				if tag != "" && !t.one(`SELECT tag FROM fci_documents WHERE node = $1 AND tag = $2`, []any{tag}, new(string)) {
					t.putDocument(body)
				}
			}
			t.exec(`INSERT INTO fci_peers (node, source, origin, confirmed, media_type, tag, network_map_tag) VALUES ($1, $2, $3, $4, $5, $6, $7)
				ON CONFLICT (node, source) DO UPDATE SET origin = excluded.origin, confirmed = excluded.confirmed,
					media_type = excluded.media_type, tag = excluded.tag, network_map_tag = excluded.network_map_tag
				WHERE fci_peers.confirmed <= excluded.confirmed OR fci_peers.confirmed > $8`,
				p.Source, p.Origin, p.Confirmed.UnixMilli(), storable(p.MediaType), p.Tag, p.NetworkMapTag, time.Now().Add(MaxClockSkew).UnixMilli())
		}
		t.exec(`DELETE FROM fci_peers WHERE node = $1 AND confirmed < $2`, forgetBefore.UnixMilli())
		t.dropUnusedDocuments()
	})
}
