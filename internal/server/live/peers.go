package live

import (
	"context"
	"time"
)

// peerPatience keeps a peer that is down from holding up a start for ever.
const peerPatience = 10 * time.Second

// AwaitPeers gives peers a moment to be read, so that a start neither empties a map in
// use nor draws viewers whom it has nowhere to send.
func AwaitPeers(ctx context.Context, current func() *Moment) {
	ctx, cancel := context.WithTimeout(ctx, peerPatience)
	defer cancel()
	for now := current(); now.Snapshot.AwaitsPeers && ctx.Err() == nil; now = current() {
		select {
		case <-ctx.Done():
		case <-now.Snapshot.Replaced():
		}
	}
}
