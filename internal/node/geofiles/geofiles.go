// Package geofiles keeps the geolocation databases open, and opens each again when it changes.
package geofiles

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"

	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/watch"
)

// A Manager follows the files of one node.
type Manager struct {
	life    context.Context
	watcher *watch.Watcher
	log     *slog.Logger
	changed func()

	current atomic.Pointer[fileSet]
}

// A fileSet is the files of one configuration.
type fileSet struct {
	paths []string
	db    atomic.Pointer[geo.DB]
	stop  context.CancelFunc
}

// NewManager returns a manager that works until ctx ends. It calls changed, which must not
// block, when a file has been opened again.
func NewManager(ctx context.Context, watcher *watch.Watcher, log *slog.Logger, changed func()) *Manager {
	m := &Manager{life: ctx, watcher: watcher, log: log, changed: changed}
	m.current.Store(&fileSet{stop: func() {}})
	return m
}

// DB returns the databases, or nil if there are none. It never blocks.
func (m *Manager) DB() *geo.DB { return m.current.Load().db.Load() }

// ApplyConfig switches to these files, or changes nothing. Calls must not overlap.
func (m *Manager) ApplyConfig(paths []string) error {
	if slices.Equal(paths, m.current.Load().paths) {
		return nil
	}
	ctx, stop := context.WithCancel(m.life)
	var changes []<-chan struct{}
	for _, path := range paths {
		changes = append(changes, m.watcher.Watch(ctx, path))
	}
	db, err := geo.Open(paths...)
	if err != nil {
		stop()
		return err
	}
	files := &fileSet{paths: paths, stop: stop}
	files.db.Store(db)
	m.current.Swap(files).stop()
	for i, path := range paths {
		m.log.Info("geolocation loaded", "file", path, "attributes", db.Attributes(i))
		go m.follow(ctx, files, i, changes[i])
	}
	return nil
}

func (m *Manager) follow(ctx context.Context, files *fileSet, i int, changes <-chan struct{}) {
	for {
		select {
		case <-ctx.Done():
			return
		case <-changes:
			m.reopen(files, i)
		}
	}
}

func (m *Manager) reopen(files *fileSet, i int) {
	defer m.watcher.Progress.Begin("reading geolocation")()
	for {
		before := files.db.Load()
		db, err := before.Reopen(i, files.paths[i])
		if err != nil {
			m.log.Error("geolocation not reloaded; the last good file stays in use", "error", err.Error())
			return
		}
		if files.db.CompareAndSwap(before, db) { // If not, another of the files has just changed too.
			m.log.Info("geolocation reloaded", "file", files.paths[i], "attributes", db.Attributes(i))
			m.changed()
			return
		}
	}
}
