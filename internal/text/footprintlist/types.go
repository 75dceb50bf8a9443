// Package footprintlist reads the footprint lists that advertisements, filters
// and metadata have in common.
package footprintlist

import (
	"slices"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// The footprint types that fci understands, as an fcimap spells them. The RFCs
// write them in lower case.
const (
	IPv4CIDR        = "IPv4CIDR"
	IPv6CIDR        = "IPv6CIDR"
	ASN             = "ASN"
	CountryCode     = "CountryCode"
	SubdivisionCode = "SubdivisionCode"

	unionType = "footprintunion"
	pidType   = "altopid"
)

// Global is the draft's reserved value for all of a type.
const Global = "GLOBAL"

// The families of dialects. An unknown footprint type stays in the one it came in.
const (
	DraftNamespace = "fcimap"
	RFCNamespace   = "rfc8006"
)

// Rules that other readers use too.
const (
	RuleDraftWord = "draft-word"
)

var known = []string{IPv4CIDR, IPv6CIDR, ASN, CountryCode, SubdivisionCode, unionType, pidType}

// ProperType returns the spelling above of a type given in any letter case, and
// whether it is known.
func ProperType(given string) (string, bool) {
	lower := notation.Lower(given)
	if i := slices.IndexFunc(known, func(t string) bool { return len(t) == len(lower) && notation.Lower(t) == lower }); i >= 0 {
		return known[i], true
	}
	return given, false
}

// rfcSections says where the values of each type are defined. The draft takes them from there too.
var rfcSections = map[string]string{
	IPv4CIDR: "RFC 8006 §4.3.5", IPv6CIDR: "RFC 8006 §4.3.6", ASN: "RFC 8006 §4.3.7", CountryCode: "RFC 8006 §4.3.8",
	SubdivisionCode: "RFC 9388 §2.1", unionType: "RFC 9388 §2.2", pidType: "RFC 9241 §4.1",
}
