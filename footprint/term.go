package footprint

import (
	"cmp"
	"crypto/sha256"
	"encoding/binary"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// A Term is the clients that meet all of its conditions: at most one each on
// address, AS number and place, and any number of opaque ones. Terms come from
// [Set.Terms]; the zero Term has no clients.
type Term struct {
	carrier             // of every address when there is no condition on it
	lists   []condition // in order of attribute
}

type carrier = ipset.Carrier

func (t Term) addrs() ipset.Set { return ipset.In(t.carrier) }

// An Opaque is a condition of a type that this package does not know. It is
// carried along and matches no client. An advertisement's are in the namespace "fcimap"
// or "rfc8006", by the dialects that can write them, and their values are JSON texts.
type Opaque struct {
	Namespace string   `json:"namespace"` // whose vocabulary Type belongs to
	Type      string   `json:"type"`
	Values    []string `json:"values"`
}

// A condition holds when a client's attribute has one of the sorted values.
type condition struct {
	attribute
	values []string
}

type attribute struct {
	kind            kind
	namespace, name string // of an opaque attribute
}

type kind int

// The order matters to the reducer: a country must follow its subdivisions.
const (
	byASN kind = iota
	bySubdivision
	byCountry
	byOpaque
)

func (a attribute) compare(b attribute) int {
	return cmp.Or(cmp.Compare(a.kind, b.kind), cmp.Compare(a.namespace, b.namespace), cmp.Compare(a.name, b.name))
}

// asnValue encodes n so that byte order is numeric order.
func asnValue(n uint32) string { return string(binary.BigEndian.AppendUint32(nil, n)) }

func countryOf(subdivision string) string {
	country, _, _ := strings.Cut(subdivision, "-")
	return country
}

// Conditions returns how many conditions t has. With none it is every client.
func (t Term) Conditions() int {
	if t.HasPrefixes() {
		return len(t.lists) + 1
	}
	return len(t.lists)
}

// HasPrefixes reports whether t has a condition on the address.
func (t Term) HasPrefixes() bool { return !t.addrs().IsAll() }

// Prefixes yields the condition on the address, if there is one, as the fewest
// CIDRs: IPv4 first, in address order.
func (t Term) Prefixes() iter.Seq[netip.Prefix] {
	if !t.HasPrefixes() {
		return ipset.Set{}.Prefixes()
	}
	return t.addrs().Prefixes()
}

// ASNs returns the condition on the AS number, ascending, or nil.
func (t Term) ASNs() []uint32 {
	var asns []uint32
	for _, v := range t.values(byASN) {
		asns = append(asns, binary.BigEndian.Uint32([]byte(v)))
	}
	return asns
}

// Countries returns the condition on the country, sorted, in lower case, or nil.
func (t Term) Countries() []string { return slices.Clone(t.values(byCountry)) }

// Subdivisions returns the condition on the subdivision, sorted, in lower case,
// or nil. A term never has both countries and subdivisions.
func (t Term) Subdivisions() []string { return slices.Clone(t.values(bySubdivision)) }

// Opaque returns the conditions of unknown types.
func (t Term) Opaque() []Opaque {
	var opaque []Opaque
	for _, c := range t.lists {
		if c.kind == byOpaque {
			opaque = append(opaque, Opaque{c.namespace, c.name, slices.Clone(c.values)})
		}
	}
	return opaque
}

// Set returns the set that has t as its only term.
func (t Term) Set() Set { return canonical([]Term{t}) }

func (t Term) values(k kind) []string {
	for _, c := range t.lists {
		if c.kind == k {
			return c.values
		}
	}
	return nil
}

// Contains reports whether c meets every condition of t.
func (t Term) Contains(c Client) bool {
	if t.HasPrefixes() && !t.addrs().Contains(c.Addr) {
		return false
	}
	for _, list := range t.lists {
		if c.valueIn(list) == "" {
			return false
		}
	}
	return true
}

// valueIn returns the value of a condition that c has, or nothing.
func (c Client) valueIn(list condition) string {
	var own [notation.MostLevels]string
	switch country, subdivisions := notation.Whereabouts(c.Country, c.Subdivision); {
	case list.kind == byASN && c.ASN != 0:
		own[0] = asnValue(c.ASN)
	case list.kind == bySubdivision:
		for level, code := range subdivisions {
			own[level] = notation.Lower(code)
		}
	case list.kind == byCountry:
		own[0] = notation.Lower(country)
	}
	for _, value := range own {
		if value != "" && has(list.values, value) {
			return value
		}
	}
	return ""
}

func has(sorted []string, value string) bool {
	_, found := slices.BinarySearch(sorted, value)
	return found
}

// size is the number of spans and values in t.
func (t Term) size() int {
	n := t.addrs().Len()
	for _, c := range t.lists {
		n += len(c.values)
	}
	return n
}

// String describes t for people, as [Set.String] does.
func (t Term) String() string {
	if t.addrs().Len() == 0 {
		return "nowhere"
	}
	same := func(s string) string { return s }
	lists := [][]string{
		abridge(t.Prefixes(), netip.Prefix.String),
		abridge(slices.Values(t.ASNs()), func(n uint32) string { return fmt.Sprint("AS", n) }),
		abridge(slices.Values(t.values(byCountry)), same),
		abridge(slices.Values(t.values(bySubdivision)), same),
	}
	for _, o := range t.Opaque() {
		lists = append(lists, abridge(slices.Values(o.Values), func(v string) string { return notation.Printable(o.Type + ":" + v) }))
	}
	var parts []string
	for _, list := range lists {
		if text := strings.Join(list, ", "); len(list) > 1 && t.Conditions() > 1 {
			parts = append(parts, "("+text+")")
		} else if len(list) > 0 {
			parts = append(parts, text)
		}
	}
	return cmp.Or(strings.Join(parts, " and "), "everywhere")
}

func abridge[V Term | netip.Prefix | uint32 | string](values iter.Seq[V], text func(V) string) []string {
	const most = 6
	var shown []string
	for v := range values {
		if len(shown) == most {
			return append(shown, "…")
		}
		shown = append(shown, text(v))
	}
	return shown
}

func digestOf(terms []Term) [sha256.Size]byte {
	h := sha256.New()
	var buf []byte
	number := func(n uint64) {
		if buf = binary.LittleEndian.AppendUint64(buf, n); len(buf) >= 4096 {
			h.Write(buf)
			buf = buf[:0]
		}
	}
	text := func(s string) {
		number(uint64(len(s)))
		buf = append(buf, s...)
	}
	for _, t := range terms {
		v4, v6 := t.addrs()[ipset.V4], t.addrs()[ipset.V6]
		number(uint64(len(v4)))
		for _, s := range v4 {
			number(s.First.Lo<<32 | s.Last.Lo)
		}
		number(uint64(len(v6)))
		for _, s := range v6 {
			number(s.First.Hi)
			number(s.First.Lo)
			number(s.Last.Hi)
			number(s.Last.Lo)
		}
		number(uint64(len(t.lists)))
		for _, c := range t.lists {
			number(uint64(c.kind))
			text(c.namespace)
			text(c.name)
			number(uint64(len(c.values)))
			for _, v := range c.values {
				text(v)
			}
		}
	}
	h.Write(buf)
	return [sha256.Size]byte(h.Sum(nil))
}
