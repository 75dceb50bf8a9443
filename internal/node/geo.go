package node

import (
	"context"
	"sync"

	"github.com/cdni-fci/fci/internal/geo"
)

// followGeo switches to geolocation files, and loads each again when it changes.
func (n *Node) followGeo(paths []string) error {
	ctx, stop := context.WithCancel(n.life)
	var turn sync.Mutex // so that nothing is stored once the files have been replaced
	turn.Lock()
	defer turn.Unlock()
	for i, path := range paths {
		n.watcher.Follow(ctx, "reading geolocation", []string{path}, func() {
			turn.Lock()
			defer turn.Unlock()
			if ctx.Err() == nil {
				n.reloadGeo(i, path)
			}
		})
	}
	db, err := geo.Open(paths...)
	if err != nil {
		stop()
		return err
	}
	n.stopGeo()
	n.stopGeo = func() {
		turn.Lock()
		defer turn.Unlock()
		stop()
	}
	n.geo.Store(db)
	for i, path := range paths {
		n.log.Info("geolocation loaded", "file", path, "attributes", db.Attributes(i))
	}
	return nil
}

func (n *Node) reloadGeo(i int, path string) {
	db, err := n.geo.Load().Reopen(i, path)
	if err != nil {
		n.log.Error("geolocation not reloaded; the last good file stays in use", "error", err.Error())
		return
	}
	n.geo.Store(db)
	n.log.Info("geolocation reloaded", "file", path, "attributes", db.Attributes(i))
	n.changed()
}
