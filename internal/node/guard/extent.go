package guard

import (
	"crypto/sha256"
	"fmt"
	"iter"
	"maps"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// An Extent says how many clients each value of an advertisement is offered to. Values
// are measured apart, or one that is offered everywhere would hide the growth of others.
type Extent map[string]map[string]Size // by capability, then by value

// A Size counts what a footprint covers, by unit. The units are stored, so they never change.
type Size map[string]float64

const (
	everyClient  = "every client"
	everyIPv4    = "every IPv4 address"
	everyIPv6    = "every IPv6 address"
	ipv4         = "IPv4 addresses"
	ipv6         = "IPv6 addresses"
	asns         = "AS numbers"
	countries    = "countries"
	subdivisions = "subdivisions"
	prefixes     = "prefixes" // more of them is no growth
	// narrowed marks a unit in terms of several conditions, so that dropping one shows.
	narrowed = " with a further condition"
)

// Measure returns the extent of a. What describes a single CDN draws no client to it,
// and is not measured.
func Measure(a capabilities.Advertisement) Extent {
	e, sizes := Extent{}, map[[sha256.Size]byte]Size{}
	for o := range a.Offers() {
		if o.Footprint.IsEmpty() || capabilities.PerCDN(o.Name) {
			continue
		}
		clients := a.Footprint(o.Name, o.Value) // With those who get it through ALL.
		digest := clients.Digest()
		if sizes[digest] == nil {
			sizes[digest] = sizeOf(clients)
		}
		if e[o.Name] == nil {
			e[o.Name] = map[string]Size{}
		}
		e[o.Name][o.Value] = sizes[digest]
	}
	return e
}

func sizeOf(s footprint.Set) Size {
	if s.IsGlobal() {
		return Size{everyClient: 1}
	}
	size := Size{}
	for _, t := range s.Terms() {
		suffix := ""
		if t.Conditions() > 1 {
			suffix = narrowed
		}
		if t.HasPrefixes() {
			size.addAddresses(ipset.In(t), suffix)
		}
		size[asns+suffix] += float64(len(t.ASNs()))
		size[countries+suffix] += float64(len(t.Countries()))
		size[subdivisions+suffix] += float64(len(t.Subdivisions()))
	}
	maps.DeleteFunc(size, func(_ string, n float64) bool { return n == 0 })
	return size
}

func (s Size) addAddresses(addresses ipset.Set, suffix string) {
	s[prefixes] += float64(addresses.CountPrefixes())
	for f, units := range [...][2]string{ipset.V4: {ipv4, everyIPv4}, ipset.V6: {ipv6, everyIPv6}} {
		count, _ := addresses.Count(ipset.Family(f)).Float64()
		if s[units[0]+suffix] += count; addresses.HasAll(ipset.Family(f)) {
			s[units[1]+suffix] = 1
		}
	}
}

// yardstick returns what a value's size is held against. A new value is held against
// the others of its capability, and a new capability against delivery.
func (e Extent) yardstick(name, value string) Size {
	if size, known := e[name][value]; known {
		return size
	}
	siblings, known := e[name]
	if !known {
		siblings = e[capabilities.DeliveryProtocol]
	}
	largest := Size{}
	for _, size := range siblings {
		for unit, n := range size {
			largest[unit] = max(largest[unit], n)
		}
	}
	return largest
}

// spelt returns e with the values of before that e offers only through ALL, so that ALL
// cannot hide their growth.
func (e Extent) spelt(before Extent) Extent {
	spelt := maps.Clone(e)
	for name, value := range before.values() {
		if all := e[name][capabilities.All]; all != nil && e[name][value] == nil {
			spelt[name] = maps.Clone(spelt[name])
			spelt[name][value] = all
		}
	}
	return spelt
}

// values yields each capability and value, in order.
func (e Extent) values() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for _, name := range slices.Sorted(maps.Keys(e)) {
			for _, value := range slices.Sorted(maps.Keys(e[name])) {
				if !yield(name, value) {
					return
				}
			}
		}
	}
}

// growthBeyond says how s is more than factor times before, or returns "".
func (s Size) growthBeyond(before Size, factor float64) string {
	if before[everyClient] > 0 {
		return ""
	}
	for _, all := range []string{everyClient, everyIPv4, everyIPv6} {
		if s[all] > before[all] {
			return "is now offered to " + all
		}
	}
	for _, unit := range slices.Sorted(maps.Keys(s)) {
		// What gains a condition has not grown.
		had := max(before[unit], before[strings.TrimSuffix(unit, narrowed)])
		if unit != prefixes && s[unit] > had*factor {
			return fmt.Sprintf("grew from %.10g to %.10g %s", had, s[unit], unit)
		}
	}
	return ""
}

// shrinkageBeyond says how s is less than before divided by factor, or returns "".
func (s Size) shrinkageBeyond(before Size, factor float64) string {
	switch {
	case s[everyClient] > 0:
		return ""
	case before[everyClient] > 0:
		return "is no longer offered to " + everyClient
	}
	lostAddresses := s[ipv4] < before[ipv4] || s[ipv6] < before[ipv6] // Fewer prefixes alone are only tidier.
	for _, unit := range slices.Sorted(maps.Keys(before)) {
		if s[unit]*factor < before[unit] && !strings.HasPrefix(unit, "every") && (unit != prefixes || lostAddresses) {
			return fmt.Sprintf("shrank from %.10g to %.10g %s", before[unit], s[unit], unit)
		}
	}
	return ""
}
