package node

import (
	"context"

	"github.com/cdni-fci/fci/internal/node/store"
)

// A Choice picks the change to go back to from a source's history, which has the latest
// first. Current is the tag in service, or "" if the source is deleted.
type Choice func(history []store.Change, current string) (store.Change, bool)

// Previous is the latest version that was in service and is not now. Twice is no change.
func Previous(history []store.Change, current string) (store.Change, bool) {
	return firstRestorable(history, func(c store.Change) bool { return c.Tag != current })
}

// ByID is the version of one change.
func ByID(id int64) Choice {
	return func(history []store.Change, _ string) (store.Change, bool) {
		return firstRestorable(history, func(c store.Change) bool { return c.ID == id })
	}
}

// Further is the version that was pushed before the current one. Each time it goes one
// further back, and never to a version that it has passed.
func Further(history []store.Change, current string) (store.Change, bool) {
	passed := map[string]bool{"": true}
	return firstRestorable(history, func(c store.Change) bool {
		if c.Action != store.Push {
			return false
		}
		found := passed[current] && !passed[c.Tag]
		passed[c.Tag] = true
		return found
	})
}

func firstRestorable(history []store.Change, wanted func(store.Change) bool) (store.Change, bool) {
	for _, c := range history {
		if c.Restorable && wanted(c) {
			return c, true
		}
	}
	return store.Change{}, false
}

// Rollback pushes again the document of a change in the history.
func (n *Node) Rollback(ctx context.Context, e store.Edit, choose Choice) (Receipt, error) {
	history, err := n.History(ctx, e.Source, store.AllChanges)
	if err != nil {
		return Receipt{}, err
	}
	// The history says what is current, since this replica's memory may be behind.
	current, allowed := store.Current(history), e.Allowed
	e.Allowed = func(tag string) bool { return tag == current && (allowed == nil || allowed(tag)) }
	chosen, found := choose(history, current)
	if !found {
		return Receipt{}, store.ErrNotFound
	}
	if e.Body, err = n.document(ctx, chosen.Tag); err != nil {
		return Receipt{}, err
	}
	return n.Push(ctx, e)
}
