// Package tree keeps the configured CDNI metadata open, and its credentials current.
package tree

import (
	"context"
	"errors"
	"log/slog"
	"reflect"
	"slices"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/progress"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/watch"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/wire/secrets"
	"github.com/cdni-fci/fci/metadata"
)

// sweep is how often a tree of files is looked over when nobody asks for it, so
// that its last good version is a recent one and a broken file is reported.
const sweep = 2 * time.Second

// A Tree is the metadata that one configuration names. It is nil without any.
type Tree struct {
	Config config.Metadata

	limits      config.Limits
	credentials secrets.Client
	log         *slog.Logger
	life        context.Context
	stop        context.CancelFunc
	current     atomic.Pointer[metadata.Index]
	failure     atomic.Pointer[string] // the last that was logged
}

// Start returns the tree for c, which is the running one if that is the same. A
// broken file is an error; a server that is away is not.
func Start(ctx context.Context, c config.Config, running *Tree, watcher *watch.Watcher, log *slog.Logger) (*Tree, error) {
	if c.Metadata.Source == "" {
		return nil, nil
	}
	c.Metadata.Published = true
	if running != nil && reflect.DeepEqual(running.Config, c.Metadata) && running.limits == c.Limits {
		return running, nil
	}
	t := &Tree{Config: c.Metadata, limits: c.Limits, log: log}
	t.life, t.stop = context.WithCancel(ctx)
	changed := watcher.Watch(t.life, t.Config.TokenFile, t.Config.TLS.CA, t.Config.TLS.Cert, t.Config.TLS.Key)
	isRemote := config.IsURL(t.Config.Source)
	err := t.credentials.Load(t.Config.TokenFile, t.Config.TLS)
	if err == nil {
		err = t.open()
	}
	if err == nil && !isRemote {
		err = checkFiles(t.life, t.Index())
	}
	if err != nil {
		t.stop()
		return nil, err
	}
	go t.tend(changed, watcher.Progress, !isRemote && len(t.Config.Origins) == 0)
	return t, nil
}

// Index returns the tree's index, or nil for no tree.
func (t *Tree) Index() *metadata.Index {
	if t == nil {
		return nil
	}
	return t.current.Load()
}

// StopUnless ends the upkeep of t, unless it is the one that stays in service.
func (t *Tree) StopUnless(kept *Tree) {
	if t != nil && t != kept {
		t.stop()
	}
}

func (t *Tree) open() error {
	index, err := source.OpenMetadataAs(t.credentials, t.Config, t.limits, func(err error) {
		t.log.Error("metadata not reloaded; the last good file stays in service", "error", err.Error())
	})
	if err == nil {
		t.current.Store(index)
	}
	return err
}

// checkFiles returns the errors in the files of a tree, whatever its servers say.
func checkFiles(ctx context.Context, index *metadata.Index) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	problems, err := index.Validate(ctx)
	if problems.Err() == nil {
		return err
	}
	return slices.DeleteFunc(problems, func(p jsondoc.Problem) bool { return config.IsURL(p.File) || p.Rule == "unreachable-link" }).Err()
}

func (t *Tree) tend(credentialsChanged <-chan struct{}, monitor *progress.Monitor, onlyFiles bool) {
	attend := func(work func() error) {
		defer monitor.Begin("reading the metadata")()
		t.Note(work())
	}
	for sweeps := time.Tick(sweep); ; {
		select {
		case <-t.life.Done():
			return
		case <-credentialsChanged:
			if t.Config.TokenFile != "" || t.Config.TLS != (secrets.ClientFiles{}) { // SIGHUP comes here too.
				attend(t.renew)
			}
		case <-sweeps:
			if onlyFiles {
				attend(func() error { return checkFiles(t.life, t.Index()) })
			}
		}
	}
}

func (t *Tree) renew() error {
	broken := t.credentials.Load(t.Config.TokenFile, t.Config.TLS)
	return errors.Join(broken, t.open())
}

// Note logs a failure once, however many requests meet it.
func (t *Tree) Note(err error) {
	if err == nil {
		t.failure.Store(nil)
	} else if last := t.failure.Swap(new(err.Error())); (last == nil || *last != err.Error()) && t.life.Err() == nil {
		t.log.Error("metadata cannot be used", "error", err.Error())
	}
}
