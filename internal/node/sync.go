package node

import (
	"context"
	"errors"
	"maps"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/store"
)

const (
	// syncInterval bounds how late a replica is after a missed notice.
	syncInterval    = 2 * time.Second
	queryTimeout    = 5 * time.Second
	documentTimeout = 30 * time.Second
)

func openStore(ctx context.Context, c config.Config) (*store.Store, error) {
	if c.State == "" {
		var err error
		if c.State, err = store.DefaultPath(c.ID); err != nil {
			return nil, err
		}
	}
	return store.Open(ctx, c.State, c.ID)
}

func (n *Node) takeTurn(ctx context.Context) (release func(), err error) {
	select {
	case n.turn <- struct{}{}:
		return func() { <-n.turn }, nil
	case <-ctx.Done():
		return nil, ctx.Err()
	}
}

// write stores a change and, once that is durable, applies it under mu and publishes it.
func (n *Node) write(ctx context.Context, commit func(context.Context) error, apply func()) error {
	ctx, cancel := context.WithTimeout(ctx, documentTimeout)
	defer cancel()
	// This comes before the queue, where each would wait out a silent database in turn.
	if err := n.store.Reach(ctx); err != nil {
		return err
	}
	release, err := n.takeTurn(ctx)
	if err != nil {
		return err
	}
	defer release()
	defer n.begin("storing a change")()
	if err := commit(ctx); err != nil {
		if !errors.Is(err, store.ErrPrecondition) && !errors.Is(err, store.ErrNotFound) && !errors.As(err, new(RefusedEdit)) {
			n.log.Error("a change was not stored", "error", err.Error())
		}
		return err
	}
	n.mu.Lock()
	apply()
	n.mu.Unlock()
	n.rebuild()
	return nil
}

// followStore applies what replicas write, until ctx ends.
func (n *Node) followStore(ctx context.Context) {
	notices := make(chan struct{}, 1)
	n.workers.Go(func() { n.store.Listen(ctx, func() { signal(notices) }) })
	for ticks := time.Tick(syncInterval); ; {
		select {
		case <-ctx.Done():
			return
		case <-notices:
		case <-ticks:
		}
		changed, err := n.sync(ctx)
		if n.noteStore(&n.readFailure, err); changed {
			n.changed()
		}
	}
}

// noteStore records how reading or writing went, and logs when that changes.
func (n *Node) noteStore(failure *error, err error) {
	n.mu.Lock()
	was := *failure
	*failure = err
	n.mu.Unlock()
	switch {
	case n.life.Err() != nil:
	case err != nil && was == nil:
		n.log.Error("the store failed; serving goes on from memory", "error", err.Error())
	case err == nil && was != nil:
		n.log.Info("the store is back")
	}
}

// sync brings memory into step with the store. It applies what it can even if a
// document cannot be read, drains above all.
func (n *Node) sync(ctx context.Context) (changed bool, err error) {
	release, err := n.takeTurn(ctx)
	if err != nil {
		return false, err
	}
	defer release()
	defer n.begin("reading the store")()
	query, cancel := context.WithTimeout(ctx, queryTimeout)
	defer cancel()
	state, err := n.store.State(query)
	if err != nil {
		return false, err
	}
	n.mu.Lock()
	before, sources := n.pushed, n.sources // Only the holder of the turn changes pushed.
	limits := readerOf(config.Source{}, n.config).Limits
	n.mu.Unlock()
	pushed := map[string]*tracked{}
	for name, p := range state.Pushed {
		// New limits apply as they would after a restart, so that replicas agree.
		if t := before[name]; t != nil && t.document.Tag == p.Tag && t.reader.Limits == limits {
			pushed[name] = t
		} else if body, failure := n.document(ctx, p.Tag); failure != nil {
			if err = errors.Join(err, failure); t != nil {
				pushed[name] = t
			}
		} else if pushed[name], _, failure = n.readPushed(name, body, p.At, true); failure != nil {
			n.log.Error("a pushed source is kept, but offers nothing", "source", name, "error", failure.Error())
		}
	}
	n.mu.Lock()
	changed = !maps.Equal(n.pushed, pushed) || !maps.Equal(n.drained, state.Drained)
	n.pushed, n.drained = pushed, state.Drained
	n.mu.Unlock()
	renewed, failure := n.syncDomains(ctx)
	changed, err = changed || renewed, errors.Join(err, failure)
	for name, row := range state.Acceptances {
		adopted, failure := n.adoptAcceptance(ctx, name, row)
		changed, err = changed || adopted, errors.Join(err, failure)
	}
	for _, t := range sources {
		err = errors.Join(err, t.restore(ctx, state.Peers[t.reader.Name]))
	}
	return changed, err
}

func (n *Node) document(ctx context.Context, tag string) ([]byte, error) {
	ctx, cancel := context.WithTimeout(ctx, documentTimeout)
	defer cancel()
	return n.store.Document(ctx, tag)
}

// restore takes a peer's stored document if it is better than what the source has:
// after a restart, or when only another replica can reach the peer.
func (t *tracked) restore(ctx context.Context, p store.Peer) (err error) {
	t.node.mu.Lock()
	wanted, h := t.reader.URL != "" && t.wants(p.Confirmed), t.holding
	t.node.mu.Unlock()
	if p.Origin != t.origin() {
		return nil
	}
	defer t.endBaseline(p.Confirmed)
	if !wanted || p.Tag == t.unusable {
		return nil
	}
	if h == nil || h.stored == nil || h.stored().Tag != p.Tag || h.stored().NetworkMapTag != p.NetworkMapTag {
		r := alto.Resource{MediaType: p.MediaType}
		if r.Body, err = t.node.document(ctx, p.Tag); err == nil && p.NetworkMapTag != "" {
			r.NetworkMap, err = t.node.document(ctx, p.NetworkMapTag)
		}
		if errors.Is(err, store.ErrNotFound) { // A replica has just replaced it.
			return nil
		}
		if err != nil {
			return err
		}
		if h, err = t.holdPeer(r); err != nil {
			t.unusable = p.Tag
			t.log.Error("the peer's stored document is not used", "error", err.Error())
			return nil
		}
	}
	t.confirm(h, Stale, p.Confirmed)
	return nil
}
