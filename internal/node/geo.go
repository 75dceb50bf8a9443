package node

import (
	"context"

	"github.com/cdni-fci/fci/internal/geo"
)

// followGeo switches to geolocation files, and loads them again when one changes.
func (n *Node) followGeo(paths []string) error {
	ctx, stop := context.WithCancel(n.life)
	changed := n.watcher.Watch(ctx, paths...)
	db, err := geo.Open(paths...)
	if err != nil {
		stop()
		return err
	}
	n.stopGeo()
	done := make(chan struct{})
	n.stopGeo = func() {
		stop()
		<-done
	}
	n.geo.Store(db)
	go func() {
		defer close(done)
		for {
			select {
			case <-ctx.Done():
				return
			case <-changed:
			}
			if db, err := geo.Open(paths...); err != nil {
				n.log.Error("geolocation not reloaded; the last good files stay in use", "error", err.Error())
			} else if db != nil {
				n.geo.Store(db)
				n.log.Info("geolocation reloaded")
				n.changed()
			}
		}
	}()
	return nil
}
