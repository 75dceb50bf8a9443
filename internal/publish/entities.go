package publish

import (
	"crypto/sha256"
	"fmt"
	"iter"
	"slices"
	"strings"
	"sync"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// An entityIndex says what is offered to each address, AS number and place. A
// group is the offers that have one footprint.
type entityIndex struct {
	cache     *Cache
	tag       string // of the advertisement
	parts     *parts
	global    group
	groups    []group
	addresses []ipset.Set // of each group
	blocks    func() blockTree
	named     map[string][]int32 // groups by entity, such as "asn:as64496"
}

type group struct {
	parts []int32
	size  int // that they add to a property
}

func (x *entityIndex) put(g *group, o capabilities.Offer) {
	i := x.parts.of[keyOf(o)]
	g.parts, g.size = append(g.parts, i), g.size+x.parts.list[i].size()
}

func newEntityIndex(e *capabilities.Encoding, cache *Cache) *entityIndex {
	x := &entityIndex{cache: cache, tag: e.Tag, parts: newParts(e.Says), named: map[string][]int32{}}
	groupOf := map[[sha256.Size]byte]int{}
	for o := range e.Says.Offers() {
		if o.Footprint.IsGlobal() || o.Footprint.IsEmpty() { // The empty one is NONE.
			x.put(&x.global, o)
			continue
		}
		i, known := groupOf[o.Footprint.Digest()]
		if !known {
			i, groupOf[o.Footprint.Digest()] = len(x.groups), len(x.groups)
			x.groups, x.addresses = append(x.groups, group{}), append(x.addresses, x.add(int32(i), o.Footprint))
		}
		x.put(&x.groups[i], o)
	}
	x.blocks = sync.OnceValue(func() blockTree { return newBlockTree(x.addresses, func(i int32) int { return x.groups[i].size }) })
	return x
}

// add records the named entities of a group, and returns its addresses.
func (x *entityIndex) add(group int32, s footprint.Set) (addresses ipset.Set) {
	for _, t := range s.Terms() {
		if !isEntities(t) {
			continue
		}
		if t.HasPrefixes() {
			addresses = ipset.In(t)
		}
		var entities []string
		for _, n := range t.ASNs() {
			entities = append(entities, fmt.Sprint("asn:as", n))
		}
		for _, code := range t.Countries() {
			entities = append(entities, "countrycode:"+code)
		}
		for _, code := range t.Subdivisions() {
			entities = append(entities, "subdivisioncode:"+code)
		}
		for _, entity := range entities {
			x.named[entity] = append(x.named[entity], group)
		}
	}
	return addresses
}

// isEntities reports whether t holds for whole entities of one domain.
func isEntities(t footprint.Term) bool { return t.Conditions() <= 1 && len(t.Opaque()) == 0 }

// groupsOf returns the groups of a named entity, a subdivision's country included.
func (x *entityIndex) groupsOf(entity string) iter.Seq[int32] {
	if code, ok := strings.CutPrefix(entity, "subdivisioncode:"); ok {
		return slices.Values(slices.Concat(x.named[entity], x.named["countrycode:"+code[:2]]))
	}
	return slices.Values(x.named[entity])
}

// appendParts adds the parts of groups to chosen, and returns them all in order and distinct.
func (x *entityIndex) appendParts(chosen []int32, groups iter.Seq[int32]) []int32 {
	for g := range groups {
		chosen = append(chosen, x.groups[g].parts...)
	}
	slices.Sort(chosen)
	return slices.Compact(chosen)
}

func entityLosses(a capabilities.Advertisement) []capabilities.Loss {
	var losses []capabilities.Loss
	for o := range a.Offers() {
		reported := len(losses) > 0 && losses[len(losses)-1].Capability == o.Name
		if !reported && slices.ContainsFunc(o.Footprint.Terms(), func(t footprint.Term) bool { return !isEntities(t) }) {
			losses = append(losses, capabilities.Loss{
				Capability: o.Name, Rule: "footprint-left-out",
				Message: "the network and property maps cannot say terms that narrow, or of an unknown type",
			})
		}
	}
	return losses
}
