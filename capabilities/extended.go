package capabilities

import (
	"slices"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// metadataExtended is Open Caching's finer form of FCI.Metadata. It has no entry in kinds,
// since it is passed on exactly as it came.
const metadataExtended = "FCI.MetadataExtended"

// extendedMetadata returns an offer of Metadata for each wanted type that a supports in full
// by FCI.MetadataExtended. With no types, all are wanted.
func (a Advertisement) extendedMetadata(wanted []string) (found []Offer) {
	for _, o := range a.offers {
		if !o.Structured || !sameWord(o.Name, metadataExtended) {
			continue
		}
		for _, typ := range fullySupported(parseValue(o.Value)) {
			isWanted := slices.ContainsFunc(wanted, func(w string) bool { return sameWord(metadataType(w), typ) })
			if isWanted || len(wanted) == 0 {
				found = append(found, Offer{Name: Metadata, Value: typ, Footprint: o.Footprint})
			}
		}
	}
	return found
}

// fullySupported returns the types that are supported on hosts and on paths, with no reservation.
// A need does not say which properties the content uses, so support for some does not meet it.
// An external profile is not fetched; what is listed here overrides it anyway.
func fullySupported(value jsondoc.Value) (types []string) {
	if !hasOnly(value, "supported-objects", "supported-mel-features", "external-profile") {
		return nil
	}
	type support struct{ onHosts, onPaths, restricted bool }
	byType := map[string]support{}
	for object := range value.Loosely("supported-objects").Elements() {
		typ := metadataType(object.Loosely("object-name").Text())
		onHosts, onPaths := isAllowedIn(object, "HostMetadata.metadata"), isAllowedIn(object, "PathMetadata.metadata")
		if typ == "" || !onHosts && !onPaths {
			continue
		}
		s, seen := byType[notation.Lower(typ)]
		if !seen {
			types = append(types, typ)
		}
		s.onHosts = s.onHosts || onHosts
		s.onPaths = s.onPaths || onPaths
		// Even a checksum restricts: it stands for a list of properties that is kept elsewhere.
		s.restricted = s.restricted || !hasOnly(object, "object-name", "allowed-contexts")
		byType[notation.Lower(typ)] = s
	}
	return slices.DeleteFunc(types, func(typ string) bool {
		return byType[notation.Lower(typ)] != support{onHosts: true, onPaths: true}
	})
}

// metadataType returns a type as the model spells it, or "" for a word that names none.
func metadataType(given string) string {
	typ, _ := properValue(Metadata, given)
	if typ == All || typ == None {
		return ""
	}
	return typ
}

func isAllowedIn(object jsondoc.Value, context string) bool {
	contexts := object.Loosely("allowed-contexts")
	for allowed := range contexts.Elements() {
		if sameWord(allowed.Trimmed(), context) {
			return true
		}
	}
	return !contexts.Exists()
}

func hasOnly(object jsondoc.Value, members ...string) bool {
	for key := range object.Members() {
		if !slices.Contains(members, notation.Lower(key.Trimmed())) {
			return false
		}
	}
	return true
}
