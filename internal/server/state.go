package server

import (
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/node/tree"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/server/metrics"
)

// publisher returns how the node's snapshots go into service, each with the settings
// of the configuration that it was built from.
func (s *Server) publisher(settings *live.Settings, metadata *tree.Tree) node.Publisher {
	return func(snapshot *node.Snapshot) {
		s.now.Store(&live.Moment{Settings: settings, Snapshot: snapshot, Metadata: metadata})
	}
}

func (s *Server) status() node.Status {
	status := s.node.Status()
	status.CredentialErrors = s.now.Load().Keys.Failures()
	status.Subscriptions = s.notifier.Status()
	status.Exports = s.exports.Status()
	if refusal := s.refusal.Load(); refusal != nil {
		status.ReloadError = *refusal
	}
	return status
}

func (s *Server) state() metrics.State {
	now := s.now.Load()
	return metrics.State{
		Status: s.status(), Rebuilds: now.Snapshot.Rebuilds, RebuildTime: now.Snapshot.RebuildTime,
		Subscribers: s.partners.Subscribers(), Certificates: now.Expiries(),
	}
}
