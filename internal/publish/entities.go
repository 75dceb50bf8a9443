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
	tag       string // of the advertisement
	global    []capabilities.Offer
	groups    [][]capabilities.Offer
	addresses []ipset.Set // of each group
	blocks    func() blockTree
	named     map[string][]int32 // groups by entity, such as "asn:as64496"
}

func newEntityIndex(e *capabilities.Encoding) *entityIndex {
	x := &entityIndex{tag: e.Tag, named: map[string][]int32{}}
	groupOf := map[[sha256.Size]byte]int{}
	for o := range e.Says.Offers() {
		if o.Footprint.IsGlobal() || o.Footprint.IsEmpty() { // The empty one is NONE.
			x.global = append(x.global, o)
			continue
		}
		group, known := groupOf[o.Footprint.Digest()]
		if !known {
			group, groupOf[o.Footprint.Digest()] = len(x.groups), len(x.groups)
			x.groups, x.addresses = append(x.groups, nil), append(x.addresses, x.add(int32(group), o.Footprint))
		}
		x.groups[group] = append(x.groups[group], o)
	}
	x.blocks = sync.OnceValue(func() blockTree { return newBlockTree(x.addresses) })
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

func (x *entityIndex) offers(groups []int32) []capabilities.Offer {
	var offers []capabilities.Offer
	for _, g := range groups {
		offers = append(offers, x.groups[g]...)
	}
	return offers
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
