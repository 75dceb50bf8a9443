package node

import (
	"cmp"
	"maps"
	"reflect"
	"slices"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/router"
)

// A Snapshot is everything the node says at one moment. It never changes.
type Snapshot struct {
	// Whole is what is served when no view applies.
	Whole *publish.Publication
	// Losses is what Whole leaves unsaid, and what else the partners' views do.
	Losses []publish.Loss
	// Geo is nil if there is no geolocation.
	Geo *geo.DB
	// Table returns the lookup table, which is compiled on first use.
	Table func() *aggregate.Table
	// Router returns the router, which is compiled on first use unless the node steers viewers.
	Router func() *router.Router
	// Rebuilds counts the snapshots so far, and RebuildTime is how long they all took.
	Rebuilds    int
	RebuildTime time.Duration

	inputs   []input
	vigils   map[string]vigil                // by source
	views    map[string]*publish.Publication // by partner
	replaced chan struct{}
}

// An input is a source that is in service.
type input struct {
	name string
	*holding
}

// View returns what a partner may see; for no partner, the whole. A partner that
// the snapshot does not know sees nothing.
func (s *Snapshot) View(partner string) *publish.Publication {
	if partner == "" {
		return s.Whole
	}
	return cmp.Or(s.views[partner], nothing)
}

var nothing = publish.New(publish.Content{})

// Sources returns what each source in service offers, after its policy.
func (s *Snapshot) Sources() []aggregate.Source {
	sources := make([]aggregate.Source, len(s.inputs))
	for i, in := range s.inputs {
		sources[i] = aggregate.Source{Name: in.name, Advertisement: in.offers}
	}
	return sources
}

// Replaced is closed when there is a newer snapshot.
func (s *Snapshot) Replaced() <-chan struct{} { return s.replaced }

func (n *Node) rebuild() {
	n.building.Lock()
	defer n.building.Unlock()
	defer n.begin("building a snapshot")()
	began := time.Now()
	next := &Snapshot{Geo: n.geo.Load(), views: map[string]*publish.Publication{}, replaced: make(chan struct{})}

	n.mu.Lock()
	b := builder{self: n.pathID, hops: n.config.Limits.Hops, drained: n.drained[WholeNode], geo: next.Geo}
	settings, partners, publisher := n.config, n.config.Partners, n.publish
	sources, drained := n.all(), maps.Clone(n.drained)
	holdings := make([]*holding, len(sources))
	for i, t := range sources {
		holdings[i] = t.holding
	}
	n.mu.Unlock()

	previous := cmp.Or(n.snapshot.Load(), &Snapshot{replaced: make(chan struct{})})
	next.vigils = n.judge(sources, holdings, previous.vigils)
	for _, t := range sources {
		if name := t.reader.Name; next.vigils[name].served != nil && !drained[name] {
			next.inputs = append(next.inputs, input{name, next.vigils[name].served})
		}
	}
	next.Whole = b.publication(next.inputs, config.View{}, previous.Whole)
	for _, p := range partners {
		if next.views[p.Name] = next.Whole; !reflect.ValueOf(p.View).IsZero() {
			next.views[p.Name] = b.publication(next.inputs, p.View, previous.views[p.Name])
		}
	}
	next.Table = sync.OnceValue(func() *aggregate.Table { return aggregate.NewTable(next.Sources()...) })
	steered := settings.Steered(next.Sources())
	next.Router = sync.OnceValue(func() *router.Router { return n.compile(steered) })
	if settings.ViewerListen != "" {
		next.Router() // No viewer waits for it.
	}
	next.Losses = next.losses(partners)
	next.Rebuilds, next.RebuildTime = previous.Rebuilds+1, previous.RebuildTime+time.Since(began)
	n.snapshot.Store(next)
	publisher(next)
	close(previous.replaced)
	n.logChange(previous, next)
}

// compile builds on the latest router, since often only a figure of capacity has changed.
func (n *Node) compile(sources []router.Source) *router.Router {
	r, _ := cmp.Or(n.router.Load(), new(router.Router)).With(sources...) // The redirects have been checked.
	n.router.Store(r)
	return r
}

func (s *Snapshot) losses(partners []config.Partner) []publish.Loss {
	losses, shared := slices.Clone(s.Whole.Losses()), map[publish.Loss]bool{}
	for _, l := range losses {
		shared[l] = true
	}
	for _, p := range partners {
		for _, l := range s.views[p.Name].Losses() {
			if !shared[l] {
				l.Partner = p.Name
				losses = append(losses, l)
			}
		}
	}
	return losses
}

func (n *Node) logChange(previous, next *Snapshot) {
	if next.Whole != previous.Whole {
		n.log.Info("published", "tag", next.Whole.Tag(), "sources", len(next.inputs), "took", (next.RebuildTime - previous.RebuildTime).Round(time.Microsecond))
	}
	known := map[publish.Loss]bool{}
	for _, l := range previous.Losses {
		known[l] = true
	}
	fresh := slices.DeleteFunc(slices.Clone(next.Losses), func(l publish.Loss) bool { return known[l] })
	for _, l := range fresh[:min(len(fresh), 20)] { // The status lists them all.
		n.log.Warn("a resource says less than is known", "resource", l.Resource, "partner", l.Partner, "capability", l.Capability, "rule", l.Rule, "detail", l.Message)
	}
}

type builder struct {
	self    string
	hops    int
	drained bool
	geo     *geo.DB
}

// publication returns a view of inputs. If it is the same as before, so is the
// publication, with all that it has already encoded and compressed.
func (b builder) publication(inputs []input, view config.View, before *publish.Publication) *publish.Publication {
	var held []aggregate.Route
	for _, in := range inputs {
		if view.Sources == nil || slices.Contains(view.Sources, in.name) {
			held = append(held, in.upstream...)
		}
	}
	if b.drained {
		held = []aggregate.Route{{Advertisement: capabilities.Nothing()}}
		view.Footprint = nil // Cut to some clients, NONE of metadata would say something of them.
	}
	content := publish.Content{Routes: aggregate.Relay(b.self, b.hops, source.Narrow(held, view.Apply)), Lists: view.Lists, Drained: b.drained, Geo: b.geo}
	if before != nil && before.Equal(content) {
		return before
	}
	p := publish.New(content)
	p.Tag() // The main map is encoded now, so that no request waits for it.
	return p
}
