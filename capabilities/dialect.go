package capabilities

import (
	"cmp"
	"fmt"

	"github.com/cdni-fci/fci/internal/text/footprintlist"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

// A Dialect is one of the JSON formats of an advertisement.
type Dialect string

// The dialects.
const (
	FCIMap       Dialect = "fcimap"       // draft-ma-cdni-capabilities-05
	CDNI         Dialect = "cdni"         // RFC 9241
	Capabilities Dialect = "capabilities" // RFC 8008, as Open Caching uses it
)

// MediaType returns the media type of documents in d.
func (d Dialect) MediaType() string {
	switch d {
	case CDNI:
		return "application/alto-cdni+json"
	case Capabilities:
		return "application/json"
	default:
		return "application/alto-cdni-fcimap+json"
	}
}

// MediaTypes lists the advertisements to look for in an ALTO directory, the most
// expressive first, and then the other labels that specifications give them. It is meant for the MediaTypes of an alto.Client.
func MediaTypes() []string {
	return []string{CDNI.MediaType(), FCIMap.MediaType(), "application/alto-fcimap+json", "application/alto-cdnifci+json", "application/cdni"}
}

// UnmarshalText accepts the name of a dialect, or no text for the zero Dialect.
func (d *Dialect) UnmarshalText(text []byte) error {
	switch given := Dialect(text); given {
	case FCIMap, CDNI, Capabilities, "":
		*d = given
		return nil
	}
	return fmt.Errorf("unknown dialect %q; use fcimap, cdni or capabilities", text)
}

func (d Dialect) isRFC() bool { return d == CDNI || d == Capabilities }

// namespace names the family of dialects that an unknown footprint type stays in.
func (d Dialect) namespace() string {
	if d.isRFC() {
		return footprintlist.RFCNamespace
	}
	return footprintlist.DraftNamespace
}

// section cites where a capability object of d is defined.
func (d Dialect) section() string {
	if d.isRFC() {
		return "RFC 8008 §5.1"
	}
	return jsondoc.Draft + " §3.1.6"
}

// resourceID is the ALTO resource id in the version tag of a document in d.
func (d Dialect) resourceID() string {
	if d.isRFC() {
		return "cdnifci"
	}
	return "fcimap"
}

// A Reading says how the entries of a footprint list combine. The zero Reading
// is the dialect's own: alternatives in an fcimap, narrowing in the others.
type Reading string

// The readings.
const (
	Alternatives Reading = "union"     // a client must match one entry
	Narrowing    Reading = "narrowing" // a client must match every entry
)

// UnmarshalText accepts the name of a reading, or no text for the zero Reading.
func (r *Reading) UnmarshalText(text []byte) error {
	switch given := Reading(text); given {
	case Alternatives, Narrowing, "":
		*r = given
		return nil
	}
	return fmt.Errorf("unknown reading %q; use union or narrowing", text)
}

func (r Reading) check() error { return r.UnmarshalText([]byte(r)) }

func (f Format) check() error {
	return cmp.Or(f.Dialect.UnmarshalText([]byte(f.Dialect)), f.Lists.check())
}

func (r Reading) narrows(d Dialect) bool { return r == Narrowing || r != Alternatives && d.isRFC() }
