package publish

import (
	"bytes"
	"cmp"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"slices"

	"github.com/go-json-experiment/json/jsontext"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/ipset"
)

const property = CDNI + ".cdni-capabilities"

// A property map repeats the offers for each entity, so it can be far larger than
// the advertisement. These bound it before it is written.
const (
	maxPropertyMapBytes = 512 << 20
	maxLookupBytes      = 64 << 20
)

// ErrTooLarge means that the full property map is beyond its bound.
var ErrTooLarge = errors.New("the property map is larger than the limit of 512 MiB; look up entities instead")

// A propertyMap is an answer being put together (RFC 9240).
type propertyMap struct {
	index    *entityIndex
	entities []described
	size     int // a little less than it will take, which is known before anything is written
	limit    int
	bare     bool // entities are listed without their properties
}

type described struct {
	entity string
	groups iter.Seq[int32]
}

func (x *entityIndex) newPropertyMap(limit int) *propertyMap {
	return &propertyMap{index: x, limit: limit}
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
		m.addNamed(entity)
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
		m.addPrefix(p.entity, p.Prefix)
		if outer.Contains(p.Addr()) {
			continue
		}
		outer = p.Prefix
		for inner := range tree.inside(outer) {
			if m.size > m.limit {
				return
			}
			m.addPrefix(addressEntity(inner), inner)
		}
	}
}

func (m *propertyMap) addPrefix(entity string, p netip.Prefix) {
	tree := m.index.blocks()
	at := tree.nearest(p)
	m.add(described{entity, tree.groupsAt(at)}, tree.sizeAt(at))
}

func (m *propertyMap) addNamed(entity string) {
	size, groups := 0, m.index.groupsOf(entity)
	for g := range groups {
		size += m.index.groups[g].size
	}
	m.add(described{entity, groups}, size)
}

// add lists an entity whose groups have some size, unless it is offered nothing.
func (m *propertyMap) add(d described, size int) {
	size += m.index.global.size
	if size == 0 {
		return
	}
	if m.bare {
		size = 0
	}
	m.entities = append(m.entities, d)
	m.size += len(d.entity) + size + len(",\n\"\":{}")
}

func (m *propertyMap) resource() (*Resource, error) {
	if m.size > m.limit {
		return nil, ErrTooLarge
	}
	// The map changes only when the advertisement does, so it can share its tag.
	tag := m.index.tag
	meta := marshal(&alto.Meta{VTag: alto.VersionTag{ResourceID: PropertyMap, Tag: tag}, DependentVTags: []alto.VersionTag{{ResourceID: CDNI, Tag: tag}}})
	body := fmt.Appendf(make([]byte, 0, min(m.size+128*len(m.entities), m.limit)+len(meta)+64), `{"meta":%s,"property-map":{`, bytes.TrimSpace(meta))
	slices.SortFunc(m.entities, func(a, b described) int { return cmp.Compare(a.entity, b.entity) })
	var chosen []int32
	for i, e := range slices.CompactFunc(m.entities, func(a, b described) bool { return a.entity == b.entity }) {
		if i > 0 {
			body = append(body, ',')
		}
		body, _ = jsontext.AppendQuote(append(body, '\n'), e.entity) // It was parsed, or made here.
		body = append(body, ':')
		if m.bare {
			body = append(body, "{}"...)
			continue
		}
		chosen = m.index.appendParts(append(chosen[:0], m.index.global.parts...), e.groups)
		body = m.index.parts.appendProperty(body, chosen)
		if len(body) > m.limit {
			return nil, ErrTooLarge
		}
	}
	body = append(body, "\n}}\n"...)
	return m.index.cache.resource(body, tag, hash(body)), nil
}
