package publish

import (
	"fmt"
	"net/netip"
	"strings"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

var lookupShape = jsondoc.ShapeOf("propmap-params", nil)

// lookup answers a filtered property map request.
func (x *entityIndex) lookup(request []byte, options capabilities.ReadOptions) (*Resource, error) {
	doc := jsondoc.Parse(options.Name, request, jsondoc.Limits{MaxDepth: options.MaxDepth})
	if doc.Failed() {
		return nil, doc.Problems()
	}
	fields := lookupShape().Read(doc.Root())
	for name := range fields["properties"].Elements() {
		if name.Text() != property {
			name.Error("invalid-value", "there is no such property", "ask for "+property)
		}
	}
	entities := map[string]netip.Prefix{}
	for entity := range fields["entities"].Elements() {
		if name, p, fault := parseEntity(entity.Text()); entity.Accept(fault) {
			entities[name] = p
		}
	}
	if doc.Failed() {
		return nil, doc.Problems()
	}
	m := x.newPropertyMap(maxLookupBytes)
	m.bare = !fields["properties"].Exists()
	if len(entities) == 0 {
		m.addAll()
	}
	var prefixes []namedPrefix
	for name, p := range entities {
		if p.IsValid() {
			prefixes = append(prefixes, namedPrefix{name, p})
		} else {
			m.addNamed(name)
		}
	}
	m.addPrefixes(prefixes)
	r, err := m.resource()
	if err != nil {
		return nil, &alto.Error{Code: alto.CodeInvalidFieldValue, Field: "entities", Message: "the answer would be larger than the limit of 64 MiB; ask for fewer or smaller entities"}
	}
	return r, nil
}

// parseEntity returns the name that an entity is answered under, and its prefix if
// it has one. An IPv4-mapped entity has the IPv4 prefix.
func parseEntity(entity string) (name string, p netip.Prefix, fault *notation.Fault) {
	domain, id, _ := strings.Cut(entity, ":")
	switch domain {
	case "ipv4", "ipv6":
		p, fault = notation.Prefix(id)
		if (fault == nil || fault.Rule == notation.RuleMapped) && strings.Contains(id, ":") == (domain == "ipv6") {
			return domain + ":" + strings.TrimSpace(id), p, nil
		}
	case "asn":
		if n, fault := notation.ASN(id); !fault.Fatal() {
			return fmt.Sprint("asn:as", n), p, nil
		}
	case "countrycode", "subdivisioncode":
		if code, fault := notation.Place(id); !fault.Fatal() && (len(code) == 2) == (domain == "countrycode") {
			return domain + ":" + code, p, nil
		}
	}
	return "", p, &notation.Fault{
		Rule: "invalid-value", Message: notation.Quote(entity) + " is not an entity",
		Fix: "write one such as ipv4:192.0.2.0/24, ipv6:2001:db8::1, asn:as64496, countrycode:fr or subdivisioncode:us-ny",
	}
}
