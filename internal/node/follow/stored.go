package follow

import (
	"context"
	"errors"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/store"
)

// Restore takes each peer's stored document if it is better than what the source has: after
// a restart, or when only another replica can reach the peer. Calls must not overlap.
func (m *Manager) Restore(ctx context.Context, from *store.Store, rows map[string]store.Peer) error {
	defer m.watcher.Progress.Begin("reading the store")()
	var errs []error
	for _, f := range m.all() {
		if row := rows[f.reader.Name]; f.isPeer() && row.Origin == f.origin() {
			errs = append(errs, f.restore(ctx, from, row))
		}
	}
	return errors.Join(errs...)
}

func (f *follower) restore(ctx context.Context, from *store.Store, row store.Peer) (err error) {
	var v *source.Version
	if s := f.status(); s.Wants(row.Confirmed, time.Now()) && row.Tag != f.unusable {
		v, err = f.load(ctx, from, row)
	}
	f.update(func(s *source.Status) {
		if v != nil {
			s.Adopt(v, row.Confirmed, time.Now())
		}
		s.EndBaseline(row.Confirmed)
	})
	return err
}

// load returns the version that a row names, or nil if that has gone or cannot be used.
func (f *follower) load(ctx context.Context, from *store.Store, row store.Peer) (*source.Version, error) {
	if v := f.status().Document; v != nil && v.Peer != nil && v.Peer.Row().Tag == row.Tag && v.Peer.Row().NetworkMapTag == row.NetworkMapTag {
		return v, nil
	}
	r := alto.Resource{MediaType: row.MediaType}
	var err error
	r.Body, err = from.Document(ctx, row.Tag)
	if err == nil && row.NetworkMapTag != "" {
		r.NetworkMap, err = from.Document(ctx, row.NetworkMapTag)
	}
	if errors.Is(err, store.ErrNotFound) { // A replica has just replaced it.
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	v, err := f.decode(r)
	if err != nil {
		f.unusable = row.Tag
		f.log.Error("the peer's stored document is not used", "error", err.Error())
	}
	return v, nil
}

// Save stores what is new of the peers. Final says that the node is stopping. Calls must not overlap.
func (m *Manager) Save(ctx context.Context, to *store.Store, final bool) error {
	keep := 24 * time.Hour
	var confirmations []store.Confirmation
	var confirmed []*follower
	for _, f := range m.all() {
		keep = max(keep, f.reader.MaxStale.Duration)
		if confirmation, isNew := f.confirmation(final); isNew {
			confirmations = append(confirmations, confirmation)
			confirmed = append(confirmed, f)
		}
	}
	if confirmations == nil {
		return nil
	}
	if err := to.SavePeers(ctx, confirmations, time.Now().Add(-keep)); err != nil {
		return err
	}
	for i, f := range confirmed {
		f.saved = confirmations[i].Peer
	}
	return nil
}

// confirmation counts a later time alone as new only now and then, unless it may be the last. After a crash the
// document then expires a little early, which is the safe side.
func (f *follower) confirmation(final bool) (_ store.Confirmation, isNew bool) {
	s := f.status()
	if s.Document == nil || s.Document.Peer == nil {
		return store.Confirmation{}, false
	}
	document := s.Document.Peer
	row := document.Row()
	row.Confirmed = f.saved.Confirmed
	lag := min(f.reader.MaxStale.Duration/10, 30*time.Second)
	if final || s.State != lifecycle.OK {
		lag = 0
	}
	isNew = row != f.saved || s.Confirmed.Sub(f.saved.Confirmed) > lag
	row.Confirmed = s.Confirmed
	return store.Confirmation{Source: f.reader.Name, Peer: row, Body: document.Body, NetworkMap: document.NetworkMap}, isNew
}

// IsReadFrom reports whether a stored document came from where the source of a name is read now.
func (m *Manager) IsReadFrom(name string, row store.Peer) bool {
	return row.Origin == m.named(name).origin()
}
