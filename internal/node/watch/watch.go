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

	"github.com/cdni-fci/fci/internal/node/progress"
)

const (
	// settle gives a writer time to finish, and gathers a burst of events.
	settle = 50 * time.Millisecond
	// sweep catches what sends no event, such as a file on NFS.
	sweep = 2 * time.Second
)

// A Watcher watches any number of files. It finds changes by looking; the kernel's
// events only make it look sooner.
type Watcher struct {
	Progress *progress.Monitor

	events *events

	mu     sync.Mutex
	groups map[*group]struct{}
}

type group struct {
	files   map[string]os.FileInfo // nil for one that is missing
	changed chan struct{}
}

// Start returns a watcher that works until ctx ends.
func Start(ctx context.Context, monitor *progress.Monitor, log *slog.Logger) *Watcher {
	w := &Watcher{Progress: monitor, events: startEvents(ctx, monitor, log), groups: map[*group]struct{}{}}
	go w.run(ctx)
	return w
}

// Watch returns a channel that receives when one of paths has changed, until ctx
// ends. Call it before the first reading, so that no change falls in between.
func (w *Watcher) Watch(ctx context.Context, paths ...string) <-chan struct{} {
	g := &group{files: map[string]os.FileInfo{}, changed: make(chan struct{}, 1)}
	for _, path := range paths {
		if absolute, err := filepath.Abs(path); err == nil && path != "" {
			g.files[absolute] = nil
		}
	}
	w.events.subscribe(directories(g))
	for path := range g.files {
		g.files[path], _ = os.Stat(path)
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

// Follow calls reload after each change of paths, until ctx ends. Work names it if
// it stalls.
func (w *Watcher) Follow(ctx context.Context, work string, paths []string, reload func()) {
	changed := w.Watch(ctx, paths...)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-changed:
				end := w.Progress.Begin(work)
				reload()
				end()
			}
		}
	}()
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

// directories returns those of both the names and the targets of files. A watch on
// a file itself would end with the first rename.
func directories(groups ...*group) map[string]bool {
	all := map[string]bool{}
	for _, g := range groups {
		for path := range g.files {
			all[filepath.Dir(path)] = true
			if target, err := filepath.EvalSymlinks(path); err == nil {
				all[filepath.Dir(target)] = true
			}
		}
	}
	return all
}

func (w *Watcher) run(ctx context.Context) {
	for sweeps := time.Tick(sweep); ; {
		select {
		case <-ctx.Done():
			return
		case <-w.events.arrived:
			time.Sleep(settle)
		case <-sweeps:
		}
		w.compare()
	}
}

// compare signals the groups with a file that looks different or was written to.
// Two quick writes of one length can leave a file looking the same.
func (w *Watcher) compare() {
	defer w.Progress.Begin("watching files")()
	groups, written := w.all(), w.events.takeWritten()
	w.events.subscribe(directories(groups...))
	for _, g := range groups {
		for path, before := range g.files {
			target, _ := filepath.EvalSymlinks(path) // A write is reported under the target's name.
			g.files[path], _ = os.Stat(path)
			if written[path] || written[target] || !same(before, g.files[path]) {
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
