package server

import (
	"errors"
	"fmt"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/tree"
	"github.com/cdni-fci/fci/internal/server/live"
)

// Reload puts a newly loaded configuration into service, whole or not at all, unless
// loading failed. Either way every file in use is read again.
func (s *Server) Reload(c config.Config, err error) error {
	defer s.watcher.Kick()
	defer s.notifier.Wake()
	if err == nil {
		err = s.reconfigure(c)
	}
	if err != nil {
		s.refusal.Store(new(err.Error()))
		s.log.Error("configuration not reloaded; the last good one stays in use", "error", err.Error())
	} else {
		s.refusal.Store(nil)
		s.log.Info("configuration reloaded", "warnings", len(c.Warnings))
		for _, w := range c.Warnings {
			s.log.Warn("the configuration has a warning", "problem", w.String(), "fix", w.Fix)
		}
	}
	return err
}

func (s *Server) reconfigure(c config.Config) error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	defer s.watcher.Progress.Begin("reloading the configuration")()
	current := s.now.Load()
	keys := current.Keys.Successor()
	var metadata *tree.Tree
	defer func() { // Whichever configuration is not in service lets go of its files.
		kept := s.now.Load()
		keys.Retire(kept.Keys)
		current.Keys.Retire(kept.Keys)
		metadata.StopUnless(kept.Metadata)
		current.Metadata.StopUnless(kept.Metadata)
	}()
	if err := needsRestart(current.Config, c); err != nil {
		return err
	}
	next, err := live.NewSettings(c, keys)
	if err != nil {
		return err
	}
	if opensListener(current.Settings, next) {
		return errors.New("removing all partners, or all that guards a listener, takes a restart")
	}
	if metadata, err = tree.Start(s.life, c, current.Metadata, s.watcher, s.log); err != nil {
		return err
	}
	c.ID = s.id
	return s.node.Reconfigure(c, s.publisher(next, metadata))
}

// opensListener finds what a file that was emptied or cut short would do.
func opensListener(current, next *live.Settings) bool {
	return next.Gate.IsOpen() && !current.Gate.IsOpen() ||
		len(next.Partners) == 0 && len(current.Partners) > 0 ||
		len(next.Admin.TokenHashes) == 0 && len(current.Admin.TokenHashes) > 0
}

func needsRestart(a, b config.Config) error {
	var errs []error
	for _, setting := range []struct {
		name string
		same bool
	}{
		{"listen", a.Listen == b.Listen}, {"admin-listen", a.AdminListen == b.AdminListen}, {"viewer-listen", a.ViewerListen == b.ViewerListen}, {"id", a.ID == b.ID},
		{"state", a.State == b.State}, {"log.format", a.Log.Format == b.Log.Format},
		{"whether a listener uses TLS", usesTLS(a) == usesTLS(b)},
	} {
		if !setting.same {
			errs = append(errs, fmt.Errorf("changing %s takes a restart", setting.name))
		}
	}
	return errors.Join(errs...)
}

func usesTLS(c config.Config) [3]bool {
	return [...]bool{c.TLS.Cert != "", c.Admin.TLS.Cert != "", c.Viewers.TLS.Cert != ""}
}
