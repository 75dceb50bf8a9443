// Package golden is a slow, obviously right model of advertisements, with
// generators. Tests hold the real packages against it; it shares no logic with
// them.
package golden

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/footprint"
)

// A Term holds when each of its lists that is not empty has a match.
type Term struct {
	Prefixes []netip.Prefix
	ASNs     []uint32
	Places   []string
	Unknown  []string // values of a footprint type that nobody knows

	also []Term // that must hold too
}

// Contains reports whether c meets every condition of t.
func (t Term) Contains(c footprint.Client) bool {
	inPrefix := func(p netip.Prefix) bool { return p.Contains(c.Addr.Unmap()) }
	inPlace := func(p string) bool {
		return p == c.Country || p == c.Subdivision || strings.HasPrefix(c.Subdivision, p+"-")
	}
	return len(t.Unknown) == 0 && !slices.ContainsFunc(t.also, func(other Term) bool { return !other.Contains(c) }) &&
		(len(t.Prefixes) == 0 || slices.ContainsFunc(t.Prefixes, inPrefix)) &&
		(len(t.ASNs) == 0 || c.ASN != 0 && slices.Contains(t.ASNs, c.ASN)) &&
		(len(t.Places) == 0 || slices.ContainsFunc(t.Places, inPlace))
}

// A Footprint holds when one of its terms does.
type Footprint []Term

// Contains reports whether c is in f.
func (f Footprint) Contains(c footprint.Client) bool {
	return slices.ContainsFunc(f, func(t Term) bool { return t.Contains(c) })
}

// and returns the clients that are in both footprints. Only Contains can judge the result.
func (f Footprint) and(other Footprint) (both Footprint) {
	for _, a := range f {
		for _, b := range other {
			both = append(both, Term{also: []Term{a, b}})
		}
	}
	return both
}

// Set builds the real set that f describes.
func (f Footprint) Set() footprint.Set {
	var terms []footprint.Set
	for _, t := range f {
		var addresses, asns, places, unknown footprint.Builder
		for _, p := range t.Prefixes {
			addresses.AddPrefix(p)
		}
		for _, n := range t.ASNs {
			asns.AddASN(n)
		}
		for _, code := range t.Places {
			if err := places.Add(code); err != nil {
				panic(err)
			}
		}
		for _, v := range t.Unknown {
			unknown.AddOpaque(footprint.Opaque{Namespace: "rfc8006", Type: "x-zone", Values: []string{`"` + v + `"`}})
		}
		term := footprint.Global()
		for _, b := range []*footprint.Builder{&addresses, &asns, &places, &unknown} {
			if condition := b.Set(); !condition.IsEmpty() {
				term = term.Intersect(condition)
			}
		}
		terms = append(terms, term)
	}
	return footprint.Union(terms...)
}

// An Entry offers values of a capability, spelt as in an fcimap.
type Entry struct {
	Name      string
	Values    []string
	Footprint Footprint

	// Only marks a list that RFC 8008 §5.6 and §5.7 read as all there is for its footprint.
	Only bool
	// Budgets are each for the whole of this one footprint (RFC 9808).
	Budgets []Budget
}

// A Budget is a capacity limit.
type Budget struct {
	ID   string `json:"id"`
	Type string `json:"limit-type"`
	Hard int    `json:"maximum-hard"`
}

// A Document is a list of offers.
type Document []Entry

// Offers reports whether d offers the value to c.
func (d Document) Offers(name, value string, c footprint.Client) bool {
	grants := func(v string) bool { return v == value || v == "ALL" || strings.HasPrefix(v, value+":") }
	return slices.ContainsFunc(d, func(e Entry) bool {
		return e.Name == name && slices.ContainsFunc(e.Values, grants) && e.Footprint.Contains(c)
	})
}

// Denies reports whether some list that holds for c says that it is complete, and lacks the value.
func (d Document) Denies(name, value string, c footprint.Client) bool {
	return slices.ContainsFunc(d, func(e Entry) bool {
		return e.Only && e.Name == name && e.Footprint.Contains(c) && !slices.Contains(e.Values, value)
	})
}
