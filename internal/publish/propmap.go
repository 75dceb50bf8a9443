package publish

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"
	"strings"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
)

const property = CDNI + ".cdni-capabilities"

// A property map repeats the offers for each entity, so it can be far larger than
// the advertisement. These bound it before it is written.
const (
	maxPropertyMapBytes = 512 << 20
	maxLookupBytes      = 64 << 20
)

// ErrTooLarge means that the full property map is beyond its bound.
var ErrTooLarge = errors.New("the property map is too large to send; look up entities instead")

// A propertyMap is an answer being put together (RFC 9240).
type propertyMap struct {
	index    *entityIndex
	entities []described
	written  map[string][]byte // properties, by list of groups
	size     int
	limit    int
	bare     bool // entities are listed without their properties
}

type described struct {
	entity     string
	properties []byte
}

func (x *entityIndex) newPropertyMap(limit int) *propertyMap {
	return &propertyMap{index: x, written: map[string][]byte{}, limit: limit}
}

func (x *entityIndex) propertyMap() (*Resource, error) {
	m := x.newPropertyMap(maxPropertyMapBytes)
	m.addAll()
	return m.resource()
}

func (m *propertyMap) addAll() {
	var families []namedPrefix
	for p := range ipset.All().Prefixes() {
		families = append(families, namedPrefix{addressEntity(p), p})
	}
	m.addPrefixes(families)
	for entity := range m.index.named {
		m.add(entity, m.index.groupsOf(entity))
	}
}

func addressEntity(p netip.Prefix) string {
	if p.Addr().Is4() {
		return "ipv4:" + p.String()
	}
	return "ipv6:" + p.String()
}

type namedPrefix struct {
	entity string
	netip.Prefix
}

// addPrefixes adds what each prefix has throughout, and the blocks inside it that
// have more. Those are listed once, however many of the prefixes hold them.
func (m *propertyMap) addPrefixes(prefixes []namedPrefix) {
	slices.SortFunc(prefixes, func(a, b namedPrefix) int { return comparePrefixes(a.Prefix, b.Prefix) })
	tree := m.index.blocks()
	var outer netip.Prefix
	for _, p := range prefixes {
		if m.add(p.entity, tree.groupsOf(p.Prefix)); outer.Contains(p.Addr()) {
			continue
		}
		outer = p.Prefix
		for inner := range tree.inside(outer) {
			m.add(addressEntity(inner), tree.groupsOf(inner))
		}
	}
}

func (m *propertyMap) add(entity string, groups iter.Seq[int32]) {
	if m.size > m.limit {
		return
	}
	var key []byte
	for g := range groups {
		key = binary.AppendUvarint(key, uint64(g))
	}
	if len(key)+len(m.index.global) == 0 {
		return
	}
	text := m.written[string(key)]
	if m.bare {
		text = []byte("{}")
	} else if text == nil {
		text = properties(slices.Concat(m.index.global, m.index.offers(slices.Collect(groups))))
		m.written[string(key)] = text
	}
	m.entities = append(m.entities, described{entity, text})
	m.size += len(entity) + len(text) + len(",\n\"\":")
}

func (m *propertyMap) resource() (*Resource, error) {
	if m.size > m.limit {
		return nil, ErrTooLarge
	}
	// The map changes only when the advertisement does, so it can share its tag.
	tag := m.index.tag
	meta := marshal(&alto.Meta{VTag: alto.VersionTag{ResourceID: PropertyMap, Tag: tag}, DependentVTags: []alto.VersionTag{{ResourceID: CDNI, Tag: tag}}})
	body := fmt.Appendf(make([]byte, 0, m.size+len(meta)+64), `{"meta":%s,"property-map":{`, bytes.TrimSpace(meta))
	slices.SortFunc(m.entities, func(a, b described) int { return cmp.Compare(a.entity, b.entity) })
	for i, e := range slices.CompactFunc(m.entities, func(a, b described) bool { return a.entity == b.entity }) {
		if i > 0 {
			body = append(body, ',')
		}
		body, _ = jsontext.AppendQuote(append(body, '\n'), e.entity) // It was parsed, or made here.
		body = append(append(body, ':'), e.properties...)
	}
	return NewResource(append(body, "\n}}\n"...), tag), nil
}

// properties writes offers as capability objects without footprints.
func properties(offers []capabilities.Offer) []byte {
	for i := range offers {
		offers[i].Footprint = footprint.Global()
	}
	a, _ := capabilities.New(offers...) // They come from an advertisement.
	written := jsondoc.Parse("", a.Encode(capabilities.Format{Dialect: capabilities.Capabilities}).Body, jsondoc.Limits{MaxDepth: jsondoc.AnyDepth})
	var objects []string
	for object := range written.Root().Member("capabilities").Elements() {
		objects = append(objects, fmt.Sprintf(`{"capability-type":%s,"capability-value":%s}`, object.Member("capability-type").Raw(), object.Member("capability-value").Raw()))
	}
	return fmt.Appendf(nil, `{%q:[%s]}`, property, strings.Join(objects, ","))
}
