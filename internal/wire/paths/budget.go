package paths

import (
	"cmp"
	"crypto/sha256"
	"fmt"
	"maps"
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

const (
	// As in the dialects, terms that narrow one list of prefixes must each repeat it. Those
	// of one peer may take this much, and spareTerms times the size of the largest.
	maxNarrowedBytes = 32 << 20
	spareTerms       = 8
	// maxWeight is what a reader with the default limits takes, less room for a stream's framing.
	maxWeight = jsondoc.DefaultMaxBytes / 16 * 15
)

// A Source is the routes that a node holds from one of its sources.
type Source struct {
	Routes []aggregate.Route
	IsPeer bool // The node's own sources are never cut.
}

// A Cut is what the document has in place of routes that are too large. Without
// losses, nothing was cut and it has no routes.
type Cut struct {
	Routes []aggregate.Route
	Losses []capabilities.Loss
}

// Equal reports whether c and d are the same.
func (c Cut) Equal(d Cut) bool { return Equal(c.Routes, d.Routes) && slices.Equal(c.Losses, d.Losses) }

// Relay is [aggregate.Relay], and also bounds the document of the routes. That must be done
// by source, since a peer that gives no paths becomes part of the node's own route.
func Relay(self string, hopLimit int, sources []Source) ([]aggregate.Route, Cut) {
	var held []aggregate.Route
	var own []int
	var peers [][]int
	for _, s := range sources {
		var indexes []int
		for _, r := range s.Routes {
			indexes = append(indexes, len(held))
			held = append(held, r)
		}
		if s.IsPeer {
			peers = append(peers, indexes)
		} else {
			own = append(own, indexes...)
		}
	}
	whole := aggregate.Relay(self, hopLimit, held)
	if len(peers) == 0 {
		return whole, Cut{}
	}

	b := bounding{routes: held, sizes: sizes{}, lost: map[string]int{}}
	for _, peer := range peers {
		b.fit(peer, maxNarrowedBytes+spareTerms*b.sizeOf(peer...).largestNarrowed, narrowed)
	}
	relayed := whole
	if len(b.lost) > 0 {
		relayed = aggregate.Relay(self, hopLimit, b.routes)
	}
	// Joined footprints can be larger than their parts, so the room shrinks until the result
	// fits. If the node's own offers leave none, its readers have had to raise their limits.
	for room := maxWeight - b.sizeOf(own...).weight; room > 0 && b.sizes.ofRoutes(relayed).weight > maxWeight; room /= 2 {
		left := room
		for _, peer := range cheapestFirst(peers, func(peer []int) int { return b.sizeOf(peer...).weight }) {
			left = b.fit(peer, left, weight)
		}
		relayed = aggregate.Relay(self, hopLimit, b.routes)
	}
	if len(b.lost) == 0 {
		return whole, Cut{}
	}
	return whole, Cut{relayed, b.losses()}
}

// A bounding cuts the routes that a node holds. It names them by their index.
type bounding struct {
	routes []aggregate.Route
	sizes  sizes
	lost   map[string]int // values, by capability
}

func (b *bounding) sizeOf(routes ...int) (total size) {
	for _, i := range routes {
		total.add(b.sizes.ofRoute(b.routes[i]))
	}
	return total
}

// fit cuts a peer's routes to a budget, and returns what is left of it. The cheapest come
// first, so that a costly origin does not crowd out the others behind the same peer.
func (b *bounding) fit(peer []int, budget int, cost func(size) int) int {
	for _, i := range cheapestFirst(peer, func(i int) int { return cost(b.sizeOf(i)) }) {
		if cost(b.sizeOf(i)) > budget {
			b.cut(&b.routes[i], budget, cost)
		}
		budget -= cost(b.sizeOf(i))
	}
	return budget
}

// cut leaves out whole offers, since a capacity limit for fewer clients would be a larger one.
func (b *bounding) cut(r *aggregate.Route, budget int, cost func(size) int) {
	type key struct {
		name      string
		footprint [sha256.Size]byte
	}
	groups := groupsOf(r.Advertisement)
	budget -= cost(sizeOfPath(r.Path))
	// Offers without their limits would claim more, so what describes one CDN goes first.
	for _, g := range groups {
		if capabilities.PerCDN(g.Name) {
			budget -= cost(b.sizes.ofGroup(g))
		}
	}
	limitsFit := budget >= 0
	tooCostly, loggingFits := map[key]bool{}, true
	groups = slices.DeleteFunc(groups, func(g group) bool { return capabilities.PerCDN(g.Name) })
	for _, g := range cheapestFirst(groups, func(g group) int { return cost(b.sizes.ofGroup(g)) }) {
		if budget -= cost(b.sizes.ofGroup(g)); budget < 0 {
			tooCostly[key{g.Name, g.footprint.Digest()}] = true
			loggingFits = loggingFits && g.Name != capabilities.Logging
		}
	}
	r.Advertisement = r.Advertisement.Select(func(o capabilities.Offer) bool {
		fits := limitsFit && !tooCostly[key{o.Name, writtenFootprint(o).Digest()}]
		if o.Name == capabilities.Logging { // A field would bring its record type back.
			fits = fits && loggingFits
		}
		if !fits {
			b.lost[o.Name]++
		}
		return fits
	})
}

func (b *bounding) losses() (losses []capabilities.Loss) {
	for _, name := range slices.Sorted(maps.Keys(b.lost)) {
		losses = append(losses, capabilities.Loss{
			Capability: name, Rule: "size-limit",
			Message: fmt.Sprintf("%d values of the costliest peers are left out, because a peer's repeats of a list of prefixes are limited to %d MiB, and the document to %d MiB",
				b.lost[name], maxNarrowedBytes>>20, maxWeight>>20),
		})
	}
	return losses
}

// cheapestFirst keeps the order of items that cost the same, so that replicas agree.
func cheapestFirst[T int | []int | group](items []T, cost func(T) int) []T {
	costs, order := make([]int, len(items)), make([]int, len(items))
	for i, item := range items {
		costs[i], order[i] = cost(item), i
	}
	slices.SortStableFunc(order, func(i, j int) int { return cmp.Compare(costs[i], costs[j]) })
	sorted := make([]T, len(items))
	for to, from := range order {
		sorted[to] = items[from]
	}
	return sorted
}

func isEmpty(r aggregate.Route) bool { return r.Advertisement.Equal(capabilities.Advertisement{}) }

func writtenFootprint(o capabilities.Offer) footprint.Set {
	if o.Footprint.IsEmpty() { // NONE is for every client.
		return footprint.Global()
	}
	return o.Footprint
}
