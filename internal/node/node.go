// Package node watches the sources and publishes a snapshot for each change.
package node

import (
	"context"
	"crypto/rand"
	"errors"
	"fmt"
	"log/slog"
	"maps"
	"slices"
	"sync"
	"sync/atomic"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/progress"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/node/watch"
	"github.com/cdni-fci/fci/internal/text/prefixlist"
	"github.com/cdni-fci/fci/router"
)

// A Node is one CDN's place in a cascade.
type Node struct {
	life    context.Context // ends when the node stops
	pathID  string
	log     *slog.Logger
	watcher *watch.Watcher
	store   *store.Store // nil if the node only follows
	workers sync.WaitGroup
	// firstReadings, by source, stand in until the node has made its own.
	firstReadings map[string]source.Content

	snapshot atomic.Pointer[Snapshot]
	geo      atomic.Pointer[geo.DB]
	router   atomic.Pointer[router.Router]   // the latest that was compiled
	domains  atomic.Pointer[domains.Catalog] // replaced only by the holder of the turn
	pullers  sync.Map                        // a *puller for each domain
	dirty    chan struct{}
	building sync.Mutex // one rebuild at a time, and none while mu is wanted
	// turn is held while the store and memory are brought into step, so that an older
	// reading of the store is never applied over a newer write.
	turn chan struct{}

	mu                        sync.Mutex
	config                    config.Config
	sources                   []*tracked            // from the configuration
	pushed                    map[string]*tracked   // by name
	drained                   map[string]bool       // by source, or under WholeNode
	acceptances               map[string]acceptance // by source
	publish                   Publisher             // that came with config
	readFailure, writeFailure error                 // of the store
	stopGeo                   context.CancelFunc
}

// A Publisher is given each snapshot that is built from one configuration.
type Publisher func(*Snapshot)

func newNode(ctx context.Context, c config.Config, watcher *watch.Watcher, log *slog.Logger) *Node {
	prefixlist.Remember()
	return &Node{
		life: ctx, pathID: pathID(c.ID), log: log, watcher: watcher, stopGeo: func() {},
		dirty: make(chan struct{}, 1), turn: make(chan struct{}, 1), pushed: map[string]*tracked{}, acceptances: map[string]acceptance{},
	}
}

// Start reads the files among the sources and the stored state, publishes the first
// snapshot, and keeps it current until ctx ends. It does not wait for peers.
func Start(ctx context.Context, c config.Config, watcher *watch.Watcher, log *slog.Logger, publish Publisher) (*Node, error) {
	n := newNode(ctx, c, watcher, log)
	started, err := n.configure(c, publish)
	if err != nil {
		return nil, err
	}
	if n.store, err = openStore(ctx, c); err != nil {
		return nil, err
	}
	if _, err := n.sync(ctx); err != nil {
		return nil, errors.Join(fmt.Errorf("state %s: %w", n.store.Location, err), n.store.Close())
	}
	if n.store.IsNew {
		log.Info("the store is new, so nothing is pushed or drained", "state", n.store.Location)
	}
	if stray := n.strayDrains(); len(stray) > 0 {
		log.Warn("names are drained that no source has; a renamed source is not drained", "names", stray)
	}
	n.rebuild()
	n.follow(started)
	for _, work := range []func(context.Context){n.rebuildOnChange, n.followStore, n.keepStore, n.logLosses} {
		n.workers.Go(func() { work(ctx) })
	}
	return n, nil
}

// Follow keeps sources that have been read once current, until ctx ends. It has no store, and no guard.
func Follow(ctx context.Context, c config.Config, read []source.Result, log *slog.Logger, publish Publisher) error {
	c.ID, c.Partners = rand.Text(), nil // It is on no route's path.
	c.Sources = slices.Clone(c.Sources)
	for i := range c.Sources { // Nobody could release a hold.
		c.Sources[i].MaxPrefixes, c.Sources[i].MaxGrowth = 0, 0
	}
	n := newNode(ctx, c, watch.Start(ctx, progress.NewMonitor(0), log), log)
	n.firstReadings = map[string]source.Content{}
	for _, r := range read {
		n.firstReadings[r.Name] = r.Content
	}
	started, err := n.configure(c, publish)
	if err != nil {
		return err
	}
	n.firstReadings = nil
	n.rebuild()
	n.follow(started)
	go n.rebuildOnChange(ctx)
	return nil
}

// begin notes the start of work that keeps the node current.
func (n *Node) begin(work string) (end func()) { return n.watcher.Progress.Begin(work) }

// Close waits for the node to stop, once its context has ended, and closes the store.
func (n *Node) Close() error {
	n.workers.Wait()
	return n.store.Close()
}

// all returns the configured sources, and then by name the pushed ones that they do
// not hide. The caller holds mu.
func (n *Node) all() []*tracked {
	all := slices.Clone(n.sources)
	for _, name := range slices.Sorted(maps.Keys(n.pushed)) {
		if named(n.sources, name) == nil {
			all = append(all, n.pushed[name])
		}
	}
	return all
}

func named(sources []*tracked, name string) *tracked {
	if i := slices.IndexFunc(sources, func(t *tracked) bool { return t.reader.Name == name }); i >= 0 {
		return sources[i]
	}
	return nil
}

// Store returns where the node keeps its state. It is open until [Node.Close].
func (n *Node) Store() *store.Store { return n.store }

// Snapshot returns the current state. It never blocks.
func (n *Node) Snapshot() *Snapshot { return n.snapshot.Load() }

// changed asks for a rebuild. Changes that come during one share the next.
func (n *Node) changed() { signal(n.dirty) }

func signal(c chan<- struct{}) {
	select {
	case c <- struct{}{}:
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
