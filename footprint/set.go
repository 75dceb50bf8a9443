// Package footprint describes sets of clients by address, autonomous system
// and place.
//
// A [Set] is a union of terms, and a [Term] is conditions that must all hold.
// Sets are immutable, safe for concurrent use and canonical: the same clients
// give the same terms, however they were put together.
package footprint

import (
	"crypto/sha256"
	"net/netip"
	"slices"
	"strings"
	"sync"

	"github.com/cdni-fci/fci/internal/ipset"
)

// A Client is what is known about a viewer. A field that is zero or malformed is
// not known, and matches no condition. The global set has none, so it has every client.
type Client struct {
	Addr    netip.Addr // An IPv4-mapped address counts as IPv4.
	ASN     uint32
	Country string // ISO 3166-1 alpha-2, in either case
	// Subdivision is ISO 3166-2, such as "US-NY", in either case; it implies its country.
	// Up to three that lie within each other stand with spaces between: "GB-ENG GB-WBK".
	Subdivision string
}

// A Set is a set of clients. The zero Set is empty. Make others with [Parse] or
// a [Builder], and compare them with [Set.Equal].
type Set struct {
	terms  []Term
	digest func() [sha256.Size]byte
}

var global = newSet([]Term{{carrier: ipset.Carry(ipset.All())}})

// Global returns the set of every client.
func Global() Set { return global }

// newSet wraps terms that are canonical already.
func newSet(terms []Term) Set {
	if len(terms) == 0 {
		return Set{}
	}
	return Set{terms, sync.OnceValue(func() [sha256.Size]byte { return digestOf(terms) })}
}

// IsEmpty reports whether s has no terms.
func (s Set) IsEmpty() bool { return len(s.terms) == 0 }

// IsGlobal reports whether s is every client.
func (s Set) IsGlobal() bool { return len(s.terms) == 1 && s.terms[0].Conditions() == 0 }

// Terms returns the alternatives that make up s, in a fixed order. The global
// set has one term, with no conditions.
func (s Set) Terms() []Term { return slices.Clone(s.terms) }

// Contains reports whether c meets every condition of some term of s.
func (s Set) Contains(c Client) bool {
	return slices.ContainsFunc(s.terms, func(t Term) bool { return t.Contains(c) })
}

// Equal reports whether s and t are the same clients.
func (s Set) Equal(t Set) bool { return s.Digest() == t.Digest() }

// Digest returns a map key that is the same for equal sets. It may change
// between releases, so do not store it.
func (s Set) Digest() [sha256.Size]byte {
	if s.IsEmpty() {
		return [sha256.Size]byte{}
	}
	return s.digest()
}

// String lists the terms of s for people, such as "192.0.2.0/24, AS64496 and fr".
// Long lists are cut short.
func (s Set) String() string {
	if s.IsEmpty() {
		return "nowhere"
	}
	return strings.Join(abridge(slices.Values(s.terms), Term.String), ", ")
}
