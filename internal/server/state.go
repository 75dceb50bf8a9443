package server

import (
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/server/metrics"
)

func (s *Server) now() *live.Moment {
	return &live.Moment{Settings: s.settings.Load(), Snapshot: s.node.Snapshot(), Metadata: s.metadata.Load()}
}

func (s *Server) status() node.Status {
	status := s.node.Status()
	if refusal := s.refusal.Load(); refusal != nil {
		status.ReloadError = *refusal
	}
	return status
}

func (s *Server) state() metrics.State {
	now := s.now()
	return metrics.State{
		Status: s.status(), Rebuilds: now.Snapshot.Rebuilds, RebuildTime: now.Snapshot.RebuildTime,
		Subscribers: s.partners.Subscribers(), Certificates: now.Expiries(),
	}
}
