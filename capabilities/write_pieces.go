package capabilities

import (
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// byAddress cuts terms wherever the addresses of another begin or end, so that prefixes can be
// kept apart even when a policy has narrowed them to a country. If that makes too many
// pieces, the terms stay whole.
func byAddress(terms []footprint.Term) []footprint.Set {
	whole, besides := make([]footprint.Set, len(terms)), make([]footprint.Set, len(terms))
	addresses := make([]ipset.Set, len(terms))
	for i, t := range terms {
		whole[i], besides[i], addresses[i] = t.Set(), footprint.Global(), ipset.All()
		conditions := conditionsOf(t)
		if t.HasPrefixes() {
			addresses[i], conditions = ipset.In(t), conditions[1:]
		}
		for _, condition := range conditions {
			besides[i] = besides[i].Intersect(condition)
		}
	}
	partition := ipset.NewPartition(addresses)
	var pieces []footprint.Set
	for class, set := range partition.Sets() {
		var b footprint.Builder
		for prefix := range set.Prefixes() {
			b.AddPrefix(prefix)
		}
		within, seen := b.Set(), map[digest]bool{}
		for _, i := range partition.Classes[class] {
			if !seen[besides[i].Digest()] {
				seen[besides[i].Digest()], pieces = true, append(pieces, within.Intersect(besides[i]))
			}
		}
		if len(pieces) > maxComparedTerms {
			return whole
		}
	}
	return pieces
}
