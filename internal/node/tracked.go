package node

import (
	"cmp"
	"context"
	"errors"
	"log/slog"
	"time"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/wire/paths"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// A tracked source is one that the node keeps current.
type tracked struct {
	node        *Node
	reader      source.Reader
	log         *slog.Logger
	files       <-chan struct{} // receives when one of the source's files changes
	life        context.Context // ends when the source is removed
	stop        context.CancelFunc
	document    *Document      // of a pushed source
	credentials secrets.Client // used only by the goroutine that follows the source
	lists       source.Lists
	unusable    string // the tag of a stored document that was refused; guarded by node.turn

	// The rest is guarded by node.mu.
	holding           *holding // nil when the source offers nothing
	state             State
	confirmed         time.Time
	failure           error
	credentialFailure error
	expiry            *time.Timer
}

// origin stands for the URL in the store, which must not hold its secrets.
func (t *tracked) origin() string {
	if id := t.reader.ResourceID; id != "" {
		return digest(t.reader.URL + " " + id)
	}
	return digest(t.reader.URL)
}

// confirm records that h was true at some time. Only the source itself makes it OK,
// and nothing second-hand replaces what it has said since.
func (t *tracked) confirm(h *holding, state State, at time.Time) {
	t.node.mu.Lock()
	if state == Stale && t.reader.URL != "" && !t.wants(at) {
		t.node.mu.Unlock()
		return
	}
	before, was := t.holding, t.state
	if t.holding, t.state, t.confirmed = h, state, at; state == OK {
		t.failure = nil
	}
	if left := time.Until(at.Add(t.reader.MaxStale.Duration)); t.reader.URL != "" && t.expiry == nil {
		t.expiry = time.AfterFunc(left, t.expire)
	} else if t.expiry != nil {
		t.expiry.Reset(left)
	}
	t.node.mu.Unlock()
	changed := before != h && (before == nil || !paths.Equal(before.admitted, h.admitted))
	if changed || was != state {
		t.log.Info("source read", "state", state, "dialect", h.dialect, "bytes", h.bytes)
	}
	if changed {
		t.node.changed()
	}
}

// wants reports whether a document that was confirmed at some time is better than
// what the source has. One that is overdue may be waiting for a request that hangs.
// The caller holds mu.
func (t *tracked) wants(confirmed time.Time) bool {
	age, overdue := time.Since(confirmed), time.Since(t.confirmed) > max(2*t.reader.Poll.Duration, syncInterval)
	return (t.state != OK || overdue) && (t.state == Baseline || confirmed.After(t.confirmed)) && age < t.reader.MaxStale.Duration && age > -store.MaxClockSkew
}

// endBaseline withdraws the baseline, if it is in service, of a peer that has been heard
// from before, or has had its time.
func (t *tracked) endBaseline(confirmed time.Time) {
	t.node.mu.Lock()
	defer t.node.mu.Unlock()
	if t.state == Baseline {
		t.holding, t.state, t.confirmed = nil, Expired, confirmed
		t.expiry.Stop()
		t.node.changed()
	}
}

var errSilent = errors.New("the peer has not answered within max-stale")

// fail records an error. The last good document stays in service.
func (t *tracked) fail(err error) {
	t.node.mu.Lock()
	repeated := t.failure != nil && t.failure.Error() == err.Error()
	if t.failure = err; t.state == OK {
		t.state = Stale
	}
	state := t.state
	t.node.mu.Unlock()
	if !repeated {
		t.log.Error("source failed", "state", state, "error", err.Error())
	}
}

func (t *tracked) expire() {
	t.node.mu.Lock()
	left := time.Until(t.confirmed.Add(t.reader.MaxStale.Duration))
	due := left <= 0 && t.life.Err() == nil
	if due {
		t.holding, t.state, t.failure = nil, Expired, cmp.Or(t.failure, errSilent)
	} else if left > 0 { // A confirmation has just come, or the wall clock has moved.
		t.expiry.Reset(left)
	}
	t.node.mu.Unlock()
	if due {
		t.log.Error("source expired, and its offers are withdrawn", "max-stale", t.reader.MaxStale.Duration)
		t.node.changed()
	}
}

func (t *tracked) stopExpiry() {
	t.node.mu.Lock()
	defer t.node.mu.Unlock()
	if t.expiry != nil {
		t.expiry.Stop()
	}
}

// restrictTo withdraws what another of the peer's documents lacks. If it is not known
// which of two is the later, only what both say is sure.
func (t *tracked) restrictTo(other *holding) {
	t.node.mu.Lock()
	h := t.holding
	t.node.mu.Unlock()
	if h == nil || h == other {
		return
	}
	both := t.narrow(h, func(a capabilities.Advertisement) capabilities.Advertisement { return guard.Overlap(other.offers, a) })
	both.fingerprint = fingerprint(both.offers)
	t.node.mu.Lock()
	defer t.node.mu.Unlock()
	if t.holding == h {
		t.holding = both
		t.node.changed()
	}
}
