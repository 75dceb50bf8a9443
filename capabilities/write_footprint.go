package capabilities

import (
	"bytes"
	"slices"
	"strconv"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/footprintlist"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/text/prefixlist"
)

// prefixCache belongs to the process, since [Read] and [Advertisement.Encode] take no owner.
var prefixCache = prefixlist.Cache{RepeatsOnly: true}

// families says which prefixes of a term to write.
type families int

const (
	bothFamilies families = iota
	onlyIPv4
	onlyIPv6
)

// conditions writes the entries of a footprint list. Among terms, each type
// occurs once.
func (w *writer) conditions(f families, terms ...footprint.Term) {
	var asns, countries, subdivisions []string
	var opaque []footprint.Opaque
	for _, t := range terms {
		w.prefixes(t, f)
		for _, n := range t.ASNs() {
			text := strconv.FormatUint(uint64(n), 10)
			if w.rfc {
				text = "as" + text
			}
			asns = append(asns, text)
		}
		countries = append(countries, t.Countries()...)
		subdivisions = append(subdivisions, t.Subdivisions()...)
		opaque = append(opaque, t.Opaque()...)
	}
	w.words(footprintlist.ASN, asns)
	w.words(footprintlist.CountryCode, countries)
	w.words(footprintlist.SubdivisionCode, subdivisions)
	for _, o := range opaque {
		w.opaque(o)
	}
}

// openEntry writes an entry as far as its values.
func (w *writer) openEntry(typ string) {
	w.item()
	if !w.rfc {
		w.raw(`{"type":`)
		w.quoted(typ)
		w.raw(`,"values":`)
		return
	}
	if _, known := footprintlist.ProperType(typ); known {
		typ = notation.Lower(typ)
	}
	w.raw(`{"footprint-type":`)
	w.quoted(typ)
	w.raw(`,"footprint-value":`)
}

func (w *writer) words(typ string, values []string) {
	if len(values) > 0 {
		w.openEntry(typ)
		w.list(values)
		w.raw("}")
	}
}

func (w *writer) opaque(o footprint.Opaque) {
	if global := `"` + footprintlist.Global + `"`; !w.rfc && slices.Contains(o.Values, global) {
		o.Values = []string{global} // It includes the rest, and must be alone.
	}
	w.openEntry(o.Type)
	w.raw("[")
	for _, v := range o.Values {
		w.item()
		w.raw(v)
	}
	w.raw("]}")
}

func (w *writer) prefixes(t footprint.Term, wanted families) {
	if t.HasPrefixes() && wanted != onlyIPv6 {
		w.family(footprintlist.IPv4CIDR, ipset.V4, ipset.In(t))
	}
	if t.HasPrefixes() && wanted != onlyIPv4 {
		w.family(footprintlist.IPv6CIDR, ipset.V6, ipset.In(t))
	}
}

func (w *writer) family(typ string, f ipset.Family, addresses ipset.Set) {
	if !hasPrefix(addresses, f) {
		return
	}
	if addresses.HasAll(f) && !w.rfc {
		w.words(typ, []string{footprintlist.Global})
		return
	}
	w.openEntry(typ)
	w.raw("[")
	w.buf = bytes.TrimSuffix(prefixCache.Append(w.buf, f, addresses[f]), []byte(","))
	w.raw("]}")
}

func hasPrefix(addresses ipset.Set, f ipset.Family) bool {
	for range addresses.Only(f).Prefixes() {
		return true
	}
	return false
}
