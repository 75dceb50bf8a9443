package node

import (
	"context"
	"crypto/rand"
	"log/slog"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/follow"
	"github.com/cdni-fci/fci/internal/node/geofiles"
	"github.com/cdni-fci/fci/internal/node/progress"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/watch"
)

// Follow keeps sources that have been read once current, until ctx ends. It calls use before
// it returns, and after each change. It has no store, and no guard.
func Follow(ctx context.Context, c config.Config, read []source.Result, log *slog.Logger, use func(*aggregate.Table, *geo.DB)) error {
	watcher, changes := watch.Start(ctx, progress.NewMonitor(0), log), newSignal()
	sources := follow.NewManager(ctx, rand.Text(), watcher, log, changes.raise) // That id is on no route's path.
	databases := geofiles.NewManager(ctx, watcher, log, changes.raise)
	update, err := readFiles(c, sources, databases, read...)
	if err != nil {
		return err
	}
	compile := func() {
		var offering []aggregate.Source
		for _, s := range sources.Sources() {
			offering = append(offering, aggregate.Source{Name: s.Name, Advertisement: s.Document.Offered()})
		}
		use(aggregate.NewTable(offering...), databases.DB())
	}
	update.Commit()
	changes.clear()
	compile()
	update.Start()
	go changes.each(ctx, compile)
	return nil
}
