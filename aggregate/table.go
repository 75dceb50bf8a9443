package aggregate

import (
	"crypto/sha256"
	"slices"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
)

// A Table answers which sources can serve a client. It is immutable and safe for
// concurrent use: build a new one when a source changes, and swap it in. The zero
// Table has no sources.
type Table struct {
	sources []Source
	terms   []term // in order of source
	// termsOf finds the terms of one of a source's footprints.
	termsOf []map[[sha256.Size]byte][]int32

	// Each term is listed under its first condition, in ascending order.
	everywhere []int32
	byAddress  [2]ipset.Index // into rows
	rows       []int32        // for each class of addresses, a count and its terms
	byASN      map[uint32][]int32
	byPlace    map[place][]int32
}

// A term is one alternative of a footprint. The conditions here are those that
// remain once it has been found.
type term struct {
	source       int32
	asns         []uint32
	countries    []place
	subdivisions []place
}

// NewTable compiles sources, whose order is the order of every answer.
func NewTable(sources ...Source) *Table {
	t := &Table{sources: slices.Clone(sources), byASN: map[uint32][]int32{}, byPlace: map[place][]int32{}}
	var addresses []ipset.Set // by term
	for i, s := range sources {
		termsOf := map[[sha256.Size]byte][]int32{}
		for o := range s.Advertisement.Offers() {
			digest := o.Footprint.Digest()
			if termsOf[digest] != nil {
				continue
			}
			for _, given := range o.Footprint.Terms() {
				if len(given.Opaque()) == 0 { // An unknown type matches no client.
					termsOf[digest] = append(termsOf[digest], t.add(int32(i), given))
					addresses = append(addresses, ipset.Of(given.Prefixes()))
				}
			}
		}
		t.termsOf = append(t.termsOf, termsOf)
	}
	partition := ipset.NewPartition(addresses)
	rowOf := make([]uint32, len(partition.Classes))
	for class, terms := range partition.Classes {
		rowOf[class] = uint32(len(t.rows))
		t.rows = append(append(t.rows, int32(len(terms))), terms...)
	}
	for _, f := range ipset.Families {
		t.byAddress[f] = ipset.NewIndex(partition, f, rowOf)
	}
	return t
}

func (t *Table) add(source int32, given footprint.Term) int32 {
	id := int32(len(t.terms))
	rest := term{source, given.ASNs(), placesOf(given.Countries()), placesOf(given.Subdivisions())}
	switch {
	case given.Conditions() == 0:
		t.everywhere = append(t.everywhere, id)
	case given.HasPrefixes():
	case rest.asns != nil:
		for _, n := range rest.asns {
			t.byASN[n] = append(t.byASN[n], id)
		}
		rest.asns = nil
	default:
		for _, p := range slices.Concat(rest.countries, rest.subdivisions) {
			t.byPlace[p] = append(t.byPlace[p], id)
		}
		rest = term{source: source}
	}
	t.terms = append(t.terms, rest)
	return id
}

func (t *term) narrows() bool { return t.asns != nil || t.countries != nil || t.subdivisions != nil }

func (t *term) admits(asn uint32, country, subdivision place) bool {
	return allows(t.asns, asn) && allows(t.countries, country) && allows(t.subdivisions, subdivision)
}

// allows reports whether a condition, if there is one, holds. Zero is "not known".
func allows[V uint32 | place](sorted []V, v V) bool {
	_, found := slices.BinarySearch(sorted, v)
	return sorted == nil || found && v != 0
}

// A place is a country or subdivision code in lower case, a byte to a character.
// Unlike a string, it can be made without allocating.
type place uint64

func placeOf(code string) (p place) {
	if len(code) > 8 {
		return 0
	}
	for _, c := range []byte(code) {
		if 'A' <= c && c <= 'Z' {
			c += 'a' - 'A'
		}
		p = p<<8 | place(c)
	}
	return p
}

func placesOf(codes []string) []place {
	var places []place
	for _, code := range codes {
		places = append(places, placeOf(code))
	}
	slices.Sort(places)
	return places
}
