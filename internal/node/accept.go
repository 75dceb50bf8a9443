package node

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/node/store"
)

// ErrNothingRead is returned for a source that has no offers to accept.
var ErrNothingRead = errors.New("the source is pending or expired, so there is nothing to accept")

// An acceptance is what a source is trusted with, and what the store last had for it.
type acceptance struct {
	*guard.Accepted
	stored  store.Acceptance
	unsaved bool
}

// Accept releases a source's held gains, ends its warning of a sudden change, and
// measures its growth from its present offers. That is stored and being served when
// Accept returns.
func (n *Node) Accept(ctx context.Context, e store.Edit) error {
	n.mu.Lock()
	t, earlier := named(n.all(), e.Source), n.acceptances[e.Source]
	var h *holding
	if t != nil {
		h = t.holding
	}
	n.mu.Unlock()
	switch {
	case t == nil:
		return ErrNoSuchSource
	case h == nil || h.isBaseline:
		return ErrNothingRead
	case e.Allowed != nil && !e.Allowed(h.tag):
		return store.ErrPrecondition
	}
	accepted := &guard.Accepted{Offers: h.offers, Reference: guard.Measure(h.offers)}
	if earlier.Accepted != nil && len(accepted.Reference) == 0 { // No measure at all would let anything in.
		accepted.Reference = earlier.Reference
	}
	row, body, err := encodeAcceptance(accepted)
	if err != nil {
		return err
	}
	row.At = time.Now()
	commit := func(ctx context.Context) error {
		return n.store.Accept(ctx, store.Change{Source: e.Source, By: e.By, Tag: h.tag}, row, body)
	}
	err = n.write(ctx, commit, func() { n.acceptances[e.Source] = acceptance{Accepted: accepted, stored: row} })
	if err == nil {
		n.log.Info("source accepted", "source", e.Source, "tag", h.tag, "by", e.By)
	}
	return err
}

func encodeAcceptance(a *guard.Accepted) (row store.Acceptance, offers []byte, err error) {
	reference, err := json.Marshal(a.Reference, json.Deterministic(true))
	if err == nil {
		offers, err = a.Offers.MarshalJSON()
	}
	return store.Acceptance{Reference: string(reference), Tag: store.Tag(offers)}, offers, err
}

// saveAcceptances stores the offers that have passed the guard since the last call.
func (n *Node) saveAcceptances(ctx context.Context) error {
	n.mu.Lock()
	all := maps.Clone(n.acceptances)
	n.mu.Unlock()
	for name, a := range all {
		if !a.unsaved {
			continue
		}
		row, body, err := encodeAcceptance(a.Accepted)
		if err == nil {
			err = n.store.SaveAcceptance(ctx, name, row, body)
		}
		if err != nil {
			return err
		}
		row.At = a.stored.At
		n.mu.Lock()
		if n.acceptances[name].Accepted == a.Accepted {
			n.acceptances[name] = acceptance{Accepted: a.Accepted, stored: row}
		}
		n.mu.Unlock()
	}
	return nil
}

// adoptAcceptance takes a source's row from the store, unless memory has it, or has
// something later under the same reference.
func (n *Node) adoptAcceptance(ctx context.Context, name string, row store.Acceptance) (changed bool, err error) {
	n.mu.Lock()
	known := n.acceptances[name]
	n.mu.Unlock()
	sameBasis := row.Reference == known.stored.Reference && row.At.UnixMilli() <= max(0, known.stored.At.UnixMilli())
	if sameBasis && (known.unsaved || row.Tag == known.stored.Tag) {
		return false, nil
	}
	body, err := n.document(ctx, row.Tag)
	if errors.Is(err, store.ErrNotFound) { // A replica has just replaced it.
		return false, nil
	}
	var accepted guard.Accepted
	if err == nil {
		err = errors.Join(accepted.Offers.UnmarshalJSON(body), json.Unmarshal([]byte(row.Reference), &accepted.Reference))
	}
	if err != nil {
		return false, err
	}
	n.mu.Lock()
	defer n.mu.Unlock()
	n.acceptances[name] = acceptance{Accepted: &accepted, stored: row}
	return true, nil
}
