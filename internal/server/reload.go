package server

import (
	"context"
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
	if err == nil {
		err = s.reconfigure(c)
	}
	if err != nil {
		s.refusal.Store(new(err.Error()))
		s.log.Error("configuration not reloaded; the last good one stays in use", "error", err.Error())
	} else {
		s.refusal.Store(nil)
		s.log.Info("configuration reloaded", "warnings", len(c.Warnings))
	}
	return err
}

func (s *Server) reconfigure(c config.Config) error {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	current := s.settings.Load()
	if err := needsRestart(current.Config, c); err != nil {
		return err
	}
	next, err := current.Renewed(c)
	if err != nil {
		return err
	}
	// A file that was emptied or cut short must not open a listener.
	if next.Gate.IsOpen() && !current.Gate.IsOpen() || len(c.Partners) == 0 && len(current.Partners) > 0 || len(c.Admin.TokenHashes) == 0 && len(current.Admin.TokenHashes) > 0 {
		return errors.New("removing all partners, or all that guards a listener, takes a restart")
	}
	metadata, err := tree.Start(s.life, c, s.metadata.Load(), s.watcher, s.log)
	if err != nil {
		return err
	}
	// The views change before the gate does, so that nobody is let in to an old one.
	c.ID = s.id
	if err := s.node.Reconfigure(c); err != nil {
		metadata.StopUnless(s.metadata.Load())
		return err
	}
	s.settings.Store(next)
	s.metadata.Swap(metadata).StopUnless(metadata)
	s.watchCredentials(c)
	return nil
}

func needsRestart(a, b config.Config) error {
	var errs []error
	for _, setting := range []struct {
		name string
		same bool
	}{
		{"listen", a.Listen == b.Listen}, {"admin-listen", a.AdminListen == b.AdminListen}, {"id", a.ID == b.ID},
		{"state", a.State == b.State}, {"log.format", a.Log.Format == b.Log.Format},
		{"whether a listener uses TLS", (a.TLS.Cert == "") == (b.TLS.Cert == "") && (a.Admin.TLS.Cert == "") == (b.Admin.TLS.Cert == "")},
	} {
		if !setting.same {
			errs = append(errs, fmt.Errorf("changing %s takes a restart", setting.name))
		}
	}
	return errors.Join(errs...)
}

// watchCredentials reloads the files that c names when they change, in place of any
// watched so far. The caller holds configuring.
func (s *Server) watchCredentials(c config.Config) {
	s.stopWatching()
	ctx, stop := context.WithCancel(s.life)
	s.stopWatching = stop
	changed := s.watcher.Watch(ctx, live.CredentialFiles(c)...)
	go func() {
		for {
			select {
			case <-ctx.Done():
				return
			case <-changed:
				s.reloadCredentials()
			}
		}
	}()
}

func (s *Server) reloadCredentials() {
	s.configuring.Lock()
	defer s.configuring.Unlock()
	current := s.settings.Load()
	if current == nil { // The start failed.
		return
	}
	if next, err := current.Renewed(current.Config); err != nil {
		s.log.Error("credentials not reloaded; the last good ones stay in use", "error", err.Error())
	} else {
		s.settings.Store(next)
		s.log.Info("credentials reloaded")
	}
}
