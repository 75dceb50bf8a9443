package publish

import (
	"cmp"
	"fmt"
	"net/netip"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/jsondoc"
	"github.com/cdni-fci/fci/internal/notation"
)

const property = CDNI + ".cdni-capabilities"

var lookupShape = jsondoc.ShapeOf("propmap-params", nil)

// A propertyMap is an answer being put together (RFC 9240).
type propertyMap struct {
	Meta     alto.Meta                 `json:"meta"`
	Entities map[string]jsontext.Value `json:"property-map"`

	index   *entityIndex
	written map[string]jsontext.Value // by list of groups
}

func (x *entityIndex) newPropertyMap() *propertyMap {
	return &propertyMap{
		// It changes exactly when the advertisement does, so it can share its tag.
		Meta:     alto.Meta{VTag: alto.VersionTag{ResourceID: PropertyMap, Tag: x.tag}, DependentVTags: []alto.VersionTag{{ResourceID: CDNI, Tag: x.tag}}},
		Entities: map[string]jsontext.Value{}, index: x, written: map[string]jsontext.Value{},
	}
}

func (x *entityIndex) propertyMap() *Resource {
	m := x.newPropertyMap()
	for p := range ipset.All().Prefixes() {
		m.addPrefix(addressEntity(p), p, true)
	}
	for entity := range x.named {
		m.add(entity, x.groupsOf(entity))
	}
	return NewResource(marshal(m), x.tag)
}

func addressEntity(p netip.Prefix) string {
	if p.Addr().Is4() {
		return "ipv4:" + p.String()
	}
	return "ipv6:" + p.String()
}

// addPrefix adds what p has. Where its addresses differ, p gets only the global
// offers and, if asked, the parts that have more are added to override them.
func (m *propertyMap) addPrefix(entity string, p netip.Prefix, withParts bool) {
	partition := m.index.addresses
	family, span := ipset.SpanOf(p)
	for part, class := range partition.Within(family, span) {
		switch {
		case part == span:
			m.add(entity, partition.Classes[class])
		case !withParts:
			m.add(entity, nil)
			return
		case class == 0:
			m.add(entity, nil)
		default:
			var addresses ipset.Set
			addresses[family] = []ipset.Span{part}
			for inner := range addresses.Prefixes() {
				m.add(addressEntity(inner), partition.Classes[class])
			}
		}
	}
}

func (m *propertyMap) add(entity string, groups []int32) {
	if len(groups)+len(m.index.global) == 0 {
		return
	}
	key := fmt.Sprint(groups)
	if m.written[key] == nil {
		m.written[key] = properties(slices.Concat(m.index.global, m.index.offers(groups)))
	}
	m.Entities[entity] = m.written[key]
}

// properties writes offers as capability objects without footprints.
func properties(offers []capabilities.Offer) jsontext.Value {
	for i := range offers {
		offers[i].Footprint = footprint.Global()
	}
	a, _ := capabilities.New(offers...) // They come from an advertisement.
	written := jsondoc.Parse("", a.Encode(capabilities.Format{Dialect: capabilities.Capabilities}).Body, jsondoc.Limits{MaxDepth: 1 << 12})
	var objects []string
	for object := range written.Root().Member("capabilities").Elements() {
		objects = append(objects, fmt.Sprintf(`{"capability-type":%s,"capability-value":%s}`, object.Member("capability-type").Raw(), object.Member("capability-value").Raw()))
	}
	return fmt.Appendf(nil, `{%q:[%s]}`, property, strings.Join(objects, ","))
}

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
	m := x.newPropertyMap()
	var blocks []block
	for entity := range fields["entities"].Elements() {
		if name, p, fault := parseEntity(entity.Text()); entity.Accept(fault) && p.IsValid() {
			blocks = append(blocks, block{entity.Text(), p})
		} else if fault == nil {
			m.add(name, x.groupsOf(name))
		}
	}
	if doc.Failed() {
		return nil, doc.Problems()
	}
	// The parts of a block are listed once, however many blocks inside it are asked for.
	slices.SortFunc(blocks, func(a, b block) int { return cmp.Or(a.Addr().Compare(b.Addr()), a.Bits()-b.Bits()) })
	var outer netip.Prefix
	for _, b := range blocks {
		outermost := !outer.Contains(b.Addr())
		if m.addPrefix(b.entity, b.Prefix, outermost); outermost {
			outer = b.Prefix
		}
	}
	return NewResource(marshal(m), x.tag), nil
}

type block struct {
	entity string
	netip.Prefix
}

// parseEntity returns the proper name of an entity, or its prefix.
func parseEntity(entity string) (name string, p netip.Prefix, fault *notation.Fault) {
	domain, id, _ := strings.Cut(entity, ":")
	switch domain {
	case "ipv4", "ipv6":
		if p, fault = notation.Prefix(id); fault == nil && p.Addr().Is4() == (domain == "ipv4") {
			return "", p, nil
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
