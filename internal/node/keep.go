package node

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/diff"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// A keeper writes down what the node observes. What it has written is by source.
type keeper struct {
	node     *Node
	saved    map[string]store.Peer
	recorded map[string]observation
}

// An observation is an entry of the history, with what was in service after it.
type observation struct {
	store.Change
	served capabilities.Advertisement
	hold   *Hold
}

// told returns o with what it changed. Of the time before the start, nothing is known.
func (k *keeper) told(o observation) store.Change {
	before, known := k.recorded[o.Source]
	if o.Detail = diff.Between(before.served, o.served).Brief(); !known && o.Detail != "" {
		o.Detail = "when first read:\n" + o.Detail
	}
	if o.hold != nil {
		o.Detail += "held back:\n" + o.hold.Changes.Brief()
	}
	return o.Change
}

// keepStore saves peers' documents and the history, until ctx ends and once more.
func (n *Node) keepStore(ctx context.Context) {
	k := keeper{n, map[string]store.Peer{}, map[string]observation{}}
	for ticks := time.Tick(time.Second); ctx.Err() == nil; {
		replaced := n.Snapshot().Replaced()
		n.noteStore(&n.writeFailure, k.flush(ctx, false))
		select {
		case <-ctx.Done():
		case <-replaced:
			fetch.Sleep(ctx, settling)
		case <-ticks:
		}
	}
	last, cancel := context.WithTimeout(context.WithoutCancel(ctx), queryTimeout)
	defer cancel()
	if err := k.flush(last, true); err != nil {
		n.log.Error("the latest state of the peers was not saved", "error", err.Error())
	}
}

func (k *keeper) flush(ctx context.Context, final bool) (err error) {
	ctx, cancel := context.WithTimeout(ctx, documentTimeout)
	defer cancel()
	defer k.node.begin("writing the store")()
	// What was accepted goes first, so that no stored document is ahead of it.
	if err := k.node.saveAcceptances(ctx); err != nil {
		return err
	}
	sightings, changes, keep := k.news(final)
	if len(sightings) > 0 {
		if err = k.node.store.SavePeers(ctx, sightings, time.Now().Add(-keep)); err == nil {
			for _, s := range sightings {
				k.saved[s.Source] = s.Peer
			}
		}
	}
	if len(changes) == 0 {
		return err
	}
	entries := make([]store.Change, len(changes))
	for i, o := range changes {
		entries[i] = k.told(o)
	}
	failure := k.node.store.Observe(ctx, entries)
	for _, c := range changes {
		if failure == nil {
			k.recorded[c.Source] = c
		}
	}
	return errors.Join(err, failure)
}

// news returns what the store does not know yet, and how long peers are worth keeping.
func (k *keeper) news(final bool) (sightings []store.Sighting, changes []observation, keep time.Duration) {
	n := k.node
	n.mu.Lock()
	sources, names := n.sources, map[string]bool{}
	n.mu.Unlock()
	keep = 24 * time.Hour
	for _, t := range sources {
		n.mu.Lock()
		h, state, confirmed := t.holding, t.state, t.confirmed
		n.mu.Unlock()
		name := t.reader.Name
		names[name], keep = true, max(keep, t.reader.MaxStale.Duration)
		if c := t.observation(h, state, n.Snapshot().vigils[name]); c.Action != "" && c.Change != k.recorded[name].Change {
			changes = append(changes, c)
		}
		if h == nil || h.stored == nil {
			continue
		}
		// A mere confirmation is saved lazily, unless it may be the last. After a crash
		// the document then expires a little early, which is the safe side.
		p, saved, lag := h.stored(), k.saved[name], min(t.reader.MaxStale.Duration/10, 30*time.Second)
		p.Confirmed = saved.Confirmed
		if p != saved || confirmed.Sub(saved.Confirmed) > lag || (final || state != OK) && confirmed.After(saved.Confirmed) {
			p.Confirmed = confirmed
			sightings = append(sightings, store.Sighting{Source: name, Peer: p, Body: h.resource.Body, NetworkMap: h.resource.NetworkMap})
		}
	}
	maps.DeleteFunc(k.saved, func(name string, _ store.Peer) bool { return !names[name] })
	maps.DeleteFunc(k.recorded, func(name string, _ observation) bool { return !names[name] })
	return sightings, changes, keep
}

// observation is the entry of the history that says how the source stands. It has no
// action until the guard has judged h.
func (t *tracked) observation(h *holding, state State, v vigil) observation {
	c := observation{store.Change{Source: t.reader.Name, By: t.reader.Location()}, v.served.offered(), v.hold}
	switch {
	case state == Expired:
		c = observation{Change: store.Change{Source: c.Source, Action: store.Expire, By: "max-stale"}}
	case h == nil || h.isBaseline || v.read == nil || v.read.fingerprint != h.fingerprint:
	case v.hold != nil:
		c.Action, c.Tag, c.Fingerprint = store.Hold, h.tag, h.fingerprint
	default:
		c.Action, c.Tag, c.Fingerprint = store.Update, h.tag, h.fingerprint
	}
	return c
}
