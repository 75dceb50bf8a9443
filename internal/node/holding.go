package node

import (
	"cmp"
	"errors"
	"fmt"
	"slices"
	"sync"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/diff"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// A holding is a source's last good document, ready to be merged. It never changes.
type holding struct {
	dialect         capabilities.Dialect
	tag             string            // the source's own, or else the fingerprint
	fingerprint     string            // of the offers
	resource        alto.Resource     // as a peer sent it
	stored          func() store.Peer // its tags
	bytes, warnings int
	isBaseline      bool
	far             []aggregate.Route // beyond the hop limit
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
	var usable, far []aggregate.Route
	for _, r := range c.Routes {
		if len(r.Path) > 0 && r.Path[0] == t.node.pathID {
			return nil, errOwnID
		}
		if len(r.Path) == 0 || r.UsableBy(t.node.pathID, t.reader.Limits.Hops) {
			usable = append(usable, r)
		} else if !slices.Contains(r.Path, t.node.pathID) {
			far = append(far, r)
		}
	}
	h := &holding{dialect: c.Dialect, bytes: c.Bytes, warnings: c.Problems.Count(jsondoc.Warning)}
	if h.warnings > 0 {
		t.log.Warn("source has warnings", "count", h.warnings, "first", c.Problems[0].String())
	}
	h.far = far
	t.admit(h, source.Admit(t.reader.Source, usable))
	h.fingerprint = fingerprint(h.offers)
	h.tag = cmp.Or(c.Tag, h.fingerprint)
	return h, nil
}

// admit sets the routes of h, and all that follows from them.
func (t *tracked) admit(h *holding, routes []aggregate.Route) {
	h.admitted, h.upstream, h.offers = routes, source.Upstream(t.reader.Source, routes), aggregate.Reach(routes)
	h.losses = sync.OnceValue(func() []publish.Loss {
		return append(publish.Losses(aggregate.Reach(h.upstream), "", t.node.geo.Load()), tooFar(source.Admit(t.reader.Source, h.far), h.offers)...)
	})
}

// narrow returns h with a policy applied to its offers.
func (t *tracked) narrow(h *holding, policy func(capabilities.Advertisement) capabilities.Advertisement) *holding {
	narrowed := *h
	t.admit(&narrowed, source.Narrow(h.admitted, policy))
	return &narrowed
}

// tooFar reports the capabilities that only routes beyond the hop limit would add to.
func tooFar(far []aggregate.Route, offers capabilities.Advertisement) (losses []publish.Loss) {
	for _, c := range diff.Between(offers, capabilities.Union(offers, aggregate.Reach(far))) {
		if len(losses) == 0 || losses[len(losses)-1].Capability != c.Capability {
			losses = append(losses, publish.Loss{Resource: publish.Paths, Loss: capabilities.Loss{
				Capability: c.Capability, Rule: "hop-limit", Message: "some offers come through more nodes than limits.hops allows",
			}})
		}
	}
	return losses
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

// offered is empty for the nil holding.
func (h *holding) offered() capabilities.Advertisement {
	if h == nil {
		return capabilities.Advertisement{}
	}
	return h.offers
}
