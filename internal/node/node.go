// Package node watches the sources and publishes a snapshot for each change.
package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/source"
	"github.com/cdni-fci/fci/internal/watch"
)

// A Node is one CDN's place in a cascade.
type Node struct {
	pathID  string
	log     *slog.Logger
	watcher *watch.Watcher

	snapshot atomic.Pointer[Snapshot]
	geo      atomic.Pointer[geo.DB]
	dirty    chan struct{}
	building sync.Mutex // one rebuild at a time, and none while mu is wanted

	mu      sync.Mutex
	config  config.Config
	sources []*tracked
	drained map[string]bool // by source, or under WholeNode
}

// Start reads the files among the sources, publishes the first snapshot, and keeps
// it current until ctx ends. It does not wait for peers.
func Start(ctx context.Context, c config.Config, watcher *watch.Watcher, log *slog.Logger) (*Node, error) {
	n := &Node{pathID: pathID(c.ID), log: log, watcher: watcher, dirty: make(chan struct{}, 1), config: c, drained: map[string]bool{}}
	for _, s := range c.Sources {
		n.sources = append(n.sources, newTracked(n, s, c))
	}
	if err := errors.Join(prepare(ctx, n.sources), n.followGeo(ctx, c.Geo)); err != nil {
		return nil, err
	}
	n.rebuild()
	for _, t := range n.sources {
		go t.follow(ctx)
	}
	go n.rebuildOnChange(ctx)
	return n, nil
}

// prepare does the first reading of each source, and returns every failure.
func prepare(ctx context.Context, sources []*tracked) error {
	errs := make([]error, len(sources))
	source.Each(len(sources), func(i int) { errs[i] = sources[i].prepare(ctx) })
	return errors.Join(errs...)
}

func newTracked(n *Node, s config.Source, c config.Config) *tracked {
	s.MaxStale = cmp.Or(s.MaxStale, c.MaxStale)
	// A healthy peer gets three chances to be heard before it counts as stale.
	s.Poll.Duration = min(cmp.Or(s.Poll, c.Poll).Duration, s.MaxStale.Duration/3)
	return &tracked{node: n, reader: source.Reader{Source: s, Limits: c.Limits}, log: n.log.With("source", s.Name)}
}

// Snapshot returns the current state. It never blocks.
func (n *Node) Snapshot() *Snapshot { return n.snapshot.Load() }

// changed asks for a rebuild. Changes that come during one share the next.
func (n *Node) changed() {
	select {
	case n.dirty <- struct{}{}:
	default:
	}
}

func (n *Node) rebuildOnChange(ctx context.Context) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-n.dirty:
			n.rebuild()
		}
	}
}
