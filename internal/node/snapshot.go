package node

import (
	"cmp"
	"maps"
	"sync"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/router"
)

// A Snapshot is everything the node says at one moment. It never changes.
type Snapshot struct {
	// Whole is what is served when no view applies.
	Whole *publish.Publication
	// Losses returns what Whole leaves unsaid, and what else the partners' views do.
	Losses func() []publish.Loss
	// Geo is nil if there is no geolocation.
	Geo *geo.DB
	// Table returns the lookup table, which is compiled on first use.
	Table func() *aggregate.Table
	// Router returns the router, which is compiled on first use unless the node steers viewers.
	Router func() *router.Router
	// Domains judges content by the metadata that agents have written.
	Domains domains.Judge
	// AwaitsPeers is set while some peer has never been read.
	AwaitsPeers bool
	// Rebuilds counts the snapshots so far, and RebuildTime is how long they all took.
	Rebuilds    int
	RebuildTime time.Duration

	inputs     []input
	vigils     map[string]vigil                // by source
	views      map[string]*publish.Publication // by partner
	builder    builder
	viewsByKey map[string]*publish.Publication
	replaced   chan struct{}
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

// Paths returns, for each source that was read, the ids of the nodes that its offers came
// through, from the source itself to each origin. Only fci nodes tell.
func (s *Snapshot) Paths() map[string][][]string {
	paths := map[string][][]string{}
	for name, v := range s.vigils {
		for _, route := range cmp.Or(v.served, new(holding)).admitted {
			if len(route.Path) > 0 {
				paths[name] = append(paths[name], route.Path)
			}
		}
	}
	return paths
}

// Replaced is closed when there is a newer snapshot.
func (s *Snapshot) Replaced() <-chan struct{} { return s.replaced }

func (n *Node) rebuild() {
	n.building.Lock()
	defer n.building.Unlock()
	defer n.begin("building a snapshot")()
	began := time.Now()
	next := &Snapshot{Geo: n.geo.Load(), replaced: make(chan struct{})}

	n.mu.Lock()
	next.builder = builder{self: n.pathID, hops: n.config.Limits.Hops, drained: n.drained[WholeNode], geo: next.Geo}
	settings, partners, publisher := n.config, n.config.Partners, n.publish
	sources, drained := n.all(), maps.Clone(n.drained)
	next.Domains = n.judgeOf(sources)
	holdings := make([]*holding, len(sources))
	for i, t := range sources {
		holdings[i] = t.holding
		next.AwaitsPeers = next.AwaitsPeers || t.state == Pending && t.reader.URL != ""
	}
	n.mu.Unlock()

	previous := cmp.Or(n.snapshot.Load(), &Snapshot{replaced: make(chan struct{})})
	next.vigils = n.judge(sources, holdings, previous.vigils)
	for _, t := range sources {
		if name := t.reader.Name; next.vigils[name].served != nil && !drained[name] {
			next.inputs = append(next.inputs, input{name, next.vigils[name].served})
		}
	}
	next.publish(partners, previous)
	next.Table = sync.OnceValue(func() *aggregate.Table { return aggregate.NewTable(next.Sources()...) })
	steered := settings.Steered(next.Sources())
	next.Router = sync.OnceValue(func() *router.Router { return n.compile(steered) })
	if settings.ViewerListen != "" {
		next.Router() // No viewer waits for it.
	}
	next.Losses = sync.OnceValue(func() []publish.Loss { return next.losses(partners) })
	next.Rebuilds, next.RebuildTime = previous.Rebuilds+1, previous.RebuildTime+time.Since(began)
	n.snapshot.Store(next)
	publisher(next)
	close(previous.replaced)
	if next.Whole != previous.Whole {
		n.log.Info("published", "tag", next.Whole.Tag(), "sources", len(next.inputs), "took", (next.RebuildTime - previous.RebuildTime).Round(time.Microsecond))
	}
}

// compile builds on the latest router, since often only a figure of capacity has changed.
func (n *Node) compile(sources []router.Source) *router.Router {
	r, _ := cmp.Or(n.router.Load(), new(router.Router)).With(sources...) // The redirects have been checked.
	n.router.Store(r)
	return r
}
