package node

import (
	"context"

	"github.com/cdni-fci/fci/internal/geo"
)

// followGeo loads the geolocation files, and again whenever one of them changes.
func (n *Node) followGeo(ctx context.Context, paths []string) error {
	changed := n.watcher.Watch(ctx, paths...)
	db, err := geo.Open(paths...)
	if n.geo.Store(db); db == nil {
		return err
	}
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-changed:
			}
			if db, err := geo.Open(paths...); err != nil {
				n.log.Error("geolocation not reloaded; the last good files stay in use", "error", err.Error())
			} else {
				n.geo.Store(db)
				n.log.Info("geolocation reloaded")
				n.changed()
			}
		}
	}()
	return nil
}
