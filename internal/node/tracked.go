package node

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/source"
	"github.com/cdni-fci/fci/internal/store"
)

// A tracked source is one that the node keeps current.
type tracked struct {
	node     *Node
	reader   source.Reader
	log      *slog.Logger
	files    <-chan struct{} // receives when one of the source's files changes
	life     context.Context // ends when the source is removed
	stop     context.CancelFunc
	document *Document // of a pushed source
	unusable string    // the tag of a stored document that was refused; guarded by node.turn

	// The rest is guarded by node.mu.
	holding   *holding // nil when the source offers nothing
	state     State
	confirmed time.Time
	failure   error
	expiry    *time.Timer
}

// A holding is a source's last good document, ready to be merged. It never changes.
type holding struct {
	dialect         capabilities.Dialect
	tag             string            // the source's own, or else the fingerprint
	fingerprint     string            // of the offers
	resource        alto.Resource     // as a peer sent it
	stored          func() store.Peer // its tags
	bytes, warnings int
	admitted        []aggregate.Route
	upstream        []aggregate.Route
	offers          capabilities.Advertisement
	losses          func() []publish.Loss
}

var errOwnID = errors.New("the peer has this node's id: it is this node, or one of the two needs another --id")

// hold prepares a reading for the merge, unless it failed.
func (t *tracked) hold(c source.Content, err error) (*holding, error) {
	if err != nil {
		return nil, err
	}
	var usable []aggregate.Route
	for _, r := range c.Routes {
		if len(r.Path) > 0 && r.Path[0] == t.node.pathID {
			return nil, errOwnID
		}
		if len(r.Path) == 0 || r.UsableBy(t.node.pathID, t.reader.Limits.Hops) {
			usable = append(usable, r)
		}
	}
	h := &holding{dialect: c.Dialect, bytes: c.Bytes, warnings: c.Problems.Count(jsondoc.Warning)}
	if h.warnings > 0 {
		t.log.Warn("source has warnings", "count", h.warnings, "first", c.Problems[0].String())
	}
	h.admitted = source.Admit(t.reader.Source, usable)
	h.upstream = source.Upstream(t.reader.Source, h.admitted)
	h.offers = aggregate.Reach(h.admitted)
	h.fingerprint = fingerprint(h.offers)
	h.tag = cmp.Or(c.Tag, h.fingerprint)
	h.losses = sync.OnceValue(func() []publish.Loss { return publish.Losses(aggregate.Reach(h.upstream), t.node.geo.Load()) })
	return h, nil
}

func fingerprint(a capabilities.Advertisement) string {
	var text []byte
	for o := range a.Offers() {
		text = fmt.Appendf(text, "%q %q %x\n", o.Name, o.Value, o.Footprint.Digest())
	}
	return store.Tag(text)
}

// holdPeer is hold for a document from the source's URL, which is kept for the store.
func (t *tracked) holdPeer(r alto.Resource) (*holding, error) {
	h, err := t.hold(t.reader.Decode(r))
	if err != nil {
		return nil, err
	}
	h.resource = r
	h.stored = sync.OnceValue(func() store.Peer {
		p := store.Peer{Origin: t.origin(), MediaType: r.MediaType, Tag: store.Tag(r.Body)}
		if r.NetworkMap != nil {
			p.NetworkMapTag = store.Tag(r.NetworkMap)
		}
		return p
	})
	return h, nil
}

// origin stands for the URL in the store, which must not hold its secrets.
func (t *tracked) origin() string { return digest(t.reader.URL) }

// confirm records that h was true at some time. Only the source itself makes it OK,
// and nothing second-hand replaces what it has said since.
func (t *tracked) confirm(h *holding, state State, at time.Time) {
	t.node.mu.Lock()
	if state == Stale && !t.wants(at) {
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
	changed := before != h && (before == nil || !publish.SameRoutes(before.admitted, h.admitted))
	if changed || was != state {
		t.log.Info("source read", "state", state, "dialect", h.dialect, "bytes", h.bytes)
	}
	if changed {
		t.node.changed()
	}
}

// wants reports whether a document that was confirmed at some time is better than
// what the source has. The caller holds mu.
func (t *tracked) wants(confirmed time.Time) bool {
	age := time.Since(confirmed)
	return t.state != OK && (t.state == Baseline || confirmed.After(t.confirmed)) && age < t.reader.MaxStale.Duration && age > -store.MaxClockSkew
}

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
		t.holding, t.state = nil, Expired
	} else if left > 0 { // A confirmation has just come, or the wall clock has moved.
		t.expiry.Reset(left)
	}
	t.node.mu.Unlock()
	if due {
		t.log.Error("source expired, and its offers are withdrawn", "max-stale", t.reader.MaxStale.Duration)
		t.node.changed()
	}
}
