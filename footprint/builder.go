package footprint

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Builder makes the [Set] of clients that match anything added to it. The
// zero Builder is ready to use; do not copy one that has been added to.
type Builder struct {
	addrs  ipset.Builder
	values map[attribute][]string
}

// Parse returns the union of values, each as [Builder.Add] takes it.
func Parse(values ...string) (Set, error) {
	var b Builder
	for _, v := range values {
		if err := b.Add(v); err != nil {
			return Set{}, err
		}
	}
	return b.Set(), nil
}

// Add adds a CIDR, an address, an AS number such as "AS64496", a country such as
// "fr", a subdivision such as "us-ny", or "GLOBAL" for every client.
func (b *Builder) Add(value string) error {
	switch lower := notation.Lower(strings.TrimSpace(value)); {
	case lower == "global":
		for _, f := range ipset.Families {
			b.addrs.AddSpan(f, f.All())
		}
		return nil
	case strings.ContainsAny(lower, ".:/"):
		p, fault := notation.Prefix(value)
		b.AddPrefix(p)
		return fault.Err()
	case strings.ContainsAny(lower, "0123456789") && !strings.Contains(lower, "-"):
		n, fault := notation.ASN(value)
		if !fault.Fatal() {
			b.AddASN(n)
		}
		return fault.Err()
	}
	return b.addPlace(value)
}

func (b *Builder) addPlace(value string) error {
	code, fault := notation.Place(value)
	if fault.Fatal() {
		return fault.Err()
	}
	if code == countryOf(code) {
		b.add(attribute{kind: byCountry}, code)
	} else {
		b.add(attribute{kind: bySubdivision}, code)
	}
	return nil
}

// AddPrefix adds the clients in p. Host bits are cleared, an IPv4-mapped prefix
// is IPv4, and an invalid prefix adds nothing.
func (b *Builder) AddPrefix(p netip.Prefix) { b.addrs.AddPrefix(p) }

// AddRange adds the clients from first to last. It adds nothing unless both are
// valid, of one family and in order.
func (b *Builder) AddRange(first, last netip.Addr) { b.addrs.AddRange(first, last) }

// AddASN adds the clients in an autonomous system.
func (b *Builder) AddASN(n uint32) { b.add(attribute{kind: byASN}, asnValue(n)) }

// AddOpaque adds a condition of an unknown type.
func (b *Builder) AddOpaque(o Opaque) { b.add(attribute{byOpaque, o.Namespace, o.Type}, o.Values...) }

func (b *Builder) add(a attribute, values ...string) {
	if b.values == nil {
		b.values = map[attribute][]string{}
	}
	b.values[a] = append(b.values[a], values...)
}

// Set returns what was added so far. The Builder stays usable.
func (b *Builder) Set() Set {
	terms := []Term{{carrier: ipset.Carry(b.addrs.Set())}}
	for a, values := range b.values {
		slices.Sort(values)
		terms = append(terms, Term{ipset.Carry(ipset.All()), []condition{{a, slices.Compact(slices.Clone(values))}}})
	}
	return canonical(terms)
}
