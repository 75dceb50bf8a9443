package node

import (
	"cmp"
	"context"
	"maps"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/domains"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/lifecycle"
	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/node/replica"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/steer"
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
	// Standings returns what reasons need to know of each source, which is found on first use.
	Standings func() []steer.Standing
	// Domains judges content by the metadata that agents have written.
	Domains domains.Judge
	// AwaitsPeers is set while some peer has never been read or some target probed, or an upstream is
	// yet to answer for expired entries.
	AwaitsPeers bool
	// Rebuilds counts the snapshots so far, and RebuildTime is how long they all took.
	Rebuilds    int
	RebuildTime time.Duration

	inputs
	inService  []servedSource
	views      map[string]*publish.Publication // by partner
	viewsByKey map[string]*publish.Publication
	emptyView  *publish.Publication
	cache      *publish.Cache // the same in all of a node's snapshots
	// sourceLosses has, for the version that was read of each source, what the dialects cannot say of it.
	sourceLosses   map[*source.Version]func() []publish.Loss
	domainWarnings func() domains.Warnings
	standings      func() map[string]standing // by source
	// latestRouter is shared by all of a node's snapshots. Building on it is quick where only a
	// figure of capacity has changed.
	latestRouter *atomic.Pointer[router.Router]
	replaced     chan struct{}
}

// inputs are the owners' values, which a snapshot is a function of.
type inputs struct {
	self       string
	config     config.Config
	sources    []source.Status
	drained    map[string]bool        // by source
	guarded    map[string]guard.State // likewise
	conditions map[string]condition   // likewise
	geo        *geo.DB
	domains    *domains.Catalog
	// awaitsUpstream is set while expired entries of a domain are being fetched again.
	awaitsUpstream bool
}

// A servedSource is the part of a source that is in service.
type servedSource struct {
	name string
	*source.Version
}

// emptySnapshot returns what comes before a node's first.
func emptySnapshot() *Snapshot {
	s := &Snapshot{cache: publish.NewCache(), latestRouter: new(atomic.Pointer[router.Router]), replaced: make(chan struct{})}
	s.latestRouter.Store(new(router.Router))
	return s
}

// next returns the snapshot of in. It takes over from s only work that it would otherwise repeat.
func (s *Snapshot) next(in inputs) *Snapshot {
	next := &Snapshot{Geo: in.geo, AwaitsPeers: in.awaitsUpstream || in.awaitsProbes(), inputs: in, cache: s.cache, latestRouter: s.latestRouter, replaced: make(chan struct{})}
	agents := map[string]string{}
	for _, status := range in.sources {
		name := status.Name
		agents[name] = cmp.Or(status.Agent, name) // Of every source, so that a drain lifts no restriction.
		if c := in.conditions[name]; c.measured.Version != nil && !in.drained[name] && !c.health.IsWithdrawn() {
			next.inService = append(next.inService, servedSource{name, c.measured.Version})
		}
		if status.State == lifecycle.Pending && status.URL != "" {
			next.AwaitsPeers = true
		}
	}
	next.Domains = s.Domains
	if in.domains != s.domains || !maps.Equal(agents, s.Domains.Agents) {
		next.Domains = domains.Judge{Catalog: in.domains, Agents: agents}.WithCache()
	}
	next.publish(s)
	next.prepareLosses(s)
	next.prepareStandings()
	next.domainWarnings = sync.OnceValue(next.findDomainWarnings)
	next.Table = sync.OnceValue(func() *aggregate.Table { return aggregate.NewTable(next.Sources()...) })
	next.Router = sync.OnceValue(next.compileRouter)
	if in.config.ViewerListen != "" {
		next.Router() // No viewer waits for it.
	}
	return next
}

// compileRouter also takes the sources that are down, as a last resort.
func (s *Snapshot) compileRouter() *router.Router {
	var offering []aggregate.Source
	for _, status := range s.sources {
		if v := s.conditions[status.Name].measured.Version; v != nil && !s.drained[status.Name] {
			offering = append(offering, aggregate.Source{Name: status.Name, Advertisement: v.Offers})
		}
	}
	r, _ := s.latestRouter.Load().With(s.steered(offering)...) // The redirects have been checked.
	s.latestRouter.Store(r)
	return r
}

// steered gives sources their preferences, their health and what they keep under their limits.
func (s *Snapshot) steered(offering []aggregate.Source) []router.Source {
	steered := s.config.Steered(offering)
	for i := range steered {
		c := s.conditions[steered[i].Name]
		steered[i].Down = c.health.TargetIsDown
		steered[i].Kept = c.limits.Kept()
	}
	return steered
}

// View returns what a partner may see; for no partner, the whole. A partner that
// the snapshot does not know sees nothing.
func (s *Snapshot) View(partner string) *publish.Publication {
	if partner == "" {
		return s.Whole
	}
	return cmp.Or(s.views[partner], s.emptyView)
}

// Sources returns what each source in service offers, after its policy.
func (s *Snapshot) Sources() []aggregate.Source {
	sources := make([]aggregate.Source, len(s.inService))
	for i, served := range s.inService {
		sources[i] = aggregate.Source{Name: served.name, Advertisement: served.Offers}
	}
	return sources
}

// Paths returns, for each source that was read, the ids of the nodes that its offers came
// through, from the source itself to each origin. Only fci nodes tell.
func (s *Snapshot) Paths() map[string][][]string {
	paths := map[string][][]string{}
	for name, state := range s.guarded {
		for _, route := range cmp.Or(state.Served, new(source.Version)).Admitted {
			if len(route.Path) > 0 {
				paths[name] = append(paths[name], route.Path)
			}
		}
	}
	return paths
}

// Replaced is closed when there is a newer snapshot.
func (s *Snapshot) Replaced() <-chan struct{} { return s.replaced }

// startPatience keeps a peer or a cache that is silent from holding up a start for ever.
const startPatience = 10 * time.Second

// AwaitStart returns when the current snapshot no longer awaits something, or a start has waited long enough.
func AwaitStart(ctx context.Context, current func() *Snapshot, awaits func(*Snapshot) bool) {
	ctx, cancel := context.WithTimeout(ctx, startPatience)
	defer cancel()
	for s := current(); awaits(s) && ctx.Err() == nil; s = current() {
		select {
		case <-ctx.Done():
		case <-s.Replaced():
		}
	}
}

// strayDrains returns the drained names that no source has.
func (s *Snapshot) strayDrains() (names []string) {
	for _, name := range slices.Sorted(maps.Keys(s.drained)) {
		if _, isSource := named(s.sources, name); !isSource && name != replica.WholeNode {
			names = append(names, name)
		}
	}
	return names
}
