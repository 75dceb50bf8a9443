package node

import (
	"errors"
	"log/slog"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/source"
)

// A tracked source is one that the node keeps current.
type tracked struct {
	node   *Node
	reader source.Reader
	log    *slog.Logger
	files  <-chan struct{} // receives when one of the source's files changes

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
	tag             func() string
	bytes, warnings int
	admitted        []aggregate.Route
	upstream        []aggregate.Route
	offers          func() capabilities.Advertisement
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
	h.offers = sync.OnceValue(func() capabilities.Advertisement { return aggregate.Reach(h.admitted) })
	tag := c.Tag
	h.tag = sync.OnceValue(func() string {
		if tag == "" { // The source gave none, so its content makes one.
			exact, _ := h.offers().MarshalJSON() // An advertisement always encodes.
			return digest(string(exact))[:32]
		}
		return tag
	})
	h.losses = sync.OnceValue(func() []publish.Loss { return publish.Losses(aggregate.Reach(h.upstream), t.node.geo.Load()) })
	return h, nil
}

// confirm records that h is true as of now.
func (t *tracked) confirm(h *holding, state State) {
	t.node.mu.Lock()
	before, was := t.holding, t.state
	t.holding, t.state, t.confirmed, t.failure = h, state, time.Now(), nil
	if t.reader.URL != "" && t.expiry == nil {
		t.expiry = time.AfterFunc(t.reader.MaxStale.Duration, t.expire)
	} else if t.expiry != nil {
		t.expiry.Reset(t.reader.MaxStale.Duration)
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
	due := time.Since(t.confirmed) >= t.reader.MaxStale.Duration // A confirmation may have just come.
	if due {
		t.holding, t.state = nil, Expired
	}
	t.node.mu.Unlock()
	if due {
		t.log.Error("source expired, and its offers are withdrawn", "max-stale", t.reader.MaxStale.Duration)
		t.node.changed()
	}
}
