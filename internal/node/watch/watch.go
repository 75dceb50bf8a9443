// Package watch tells when files may have changed: in place, by rename, or by the
// swap of a symbolic link, as Kubernetes does it.
package watch

import (
	"context"
	"log/slog"
	"maps"
	"os"
	"path/filepath"
	"slices"
	"sync"
	"time"

	"github.com/fsnotify/fsnotify"
)

const (
	// settle gives a writer time to finish, and gathers a burst of events.
	settle = 50 * time.Millisecond
	// sweep catches what sends no event, such as a file on NFS.
	sweep = 2 * time.Second
)

// A Watcher watches any number of files with one kernel instance.
type Watcher struct {
	events *fsnotify.Watcher // nil if the kernel has none to give

	mu     sync.Mutex
	groups map[*group]struct{}
}

type group struct {
	files   map[string]os.FileInfo // nil for one that is missing
	changed chan struct{}
}

// Start returns a watcher that works until ctx ends.
func Start(ctx context.Context, log *slog.Logger) *Watcher {
	events, err := fsnotify.NewWatcher()
	if err != nil {
		log.Warn("file events are not available, so changes take longer to notice", "error", err)
	}
	w := &Watcher{events: events, groups: map[*group]struct{}{}}
	go w.run(ctx, log)
	return w
}

// Watch returns a channel that receives when one of paths has changed, until ctx
// ends. Call it before the first reading, so that no change falls in between.
func (w *Watcher) Watch(ctx context.Context, paths ...string) <-chan struct{} {
	g := &group{files: map[string]os.FileInfo{}, changed: make(chan struct{}, 1)}
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && path != "" {
			g.files[absolute] = w.look(absolute)
		}
	}
	w.mu.Lock()
	defer w.mu.Unlock()
	w.groups[g] = struct{}{}
	context.AfterFunc(ctx, func() {
		w.mu.Lock()
		defer w.mu.Unlock()
		delete(w.groups, g)
	})
	return g.changed
}

// Kick reports every file as changed.
func (w *Watcher) Kick() {
	for _, g := range w.all() {
		g.signal()
	}
}

func (w *Watcher) all() []*group {
	w.mu.Lock()
	defer w.mu.Unlock()
	return slices.Collect(maps.Keys(w.groups))
}

func (g *group) signal() {
	select {
	case g.changed <- struct{}{}:
	default:
	}
}

// look returns the state of a file, and watches the directories of both its name
// and its target: a watch on the file itself would end with the first rename.
func (w *Watcher) look(path string) os.FileInfo {
	if w.events != nil {
		_ = w.events.Add(filepath.Dir(path)) // The sweep makes up for a failure.
		if target, err := filepath.EvalSymlinks(path); err == nil && target != path {
			_ = w.events.Add(filepath.Dir(target))
		}
	}
	info, _ := os.Stat(path)
	return info
}

func (w *Watcher) run(ctx context.Context, log *slog.Logger) {
	var events <-chan fsnotify.Event
	var failures <-chan error
	if w.events != nil {
		defer func() { _ = w.events.Close() }()
		events, failures = w.events.Events, w.events.Errors
	}
	var settled <-chan time.Time
	written := map[string]bool{}
	for sweeps := time.Tick(sweep); ; {
		select {
		case <-ctx.Done():
			return
		case e := <-events:
			if written[e.Name] = written[e.Name] || e.Has(fsnotify.Write); settled == nil {
				settled = time.After(settle)
			}
		case err := <-failures:
			log.Warn("file events were lost, so a change may take longer to notice", "error", err)
		case <-sweeps:
			if settled == nil {
				w.compare(nil)
			}
		case <-settled:
			w.compare(written)
			settled, written = nil, map[string]bool{}
		}
	}
}

// compare signals the groups with a file that looks different or was written to.
// Two quick writes of one length can leave a file looking the same.
func (w *Watcher) compare(written map[string]bool) {
	for _, g := range w.all() {
		for path, before := range g.files {
			target, _ := filepath.EvalSymlinks(path) // A write is reported under the target's name.
			if g.files[path] = w.look(path); written[path] || written[target] || !same(before, g.files[path]) {
				g.signal()
			}
		}
	}
}

func same(a, b os.FileInfo) bool {
	if a == nil || b == nil {
		return a == nil && b == nil
	}
	return os.SameFile(a, b) && a.Size() == b.Size() && a.Mode() == b.Mode() && a.ModTime().Equal(b.ModTime())
}
