package publish

import (
	"net/netip"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/ipset"
)

// defaultPID has the addresses that get only what every client gets.
const defaultPID = "default"

// networkMap gives a PID to each group of addresses with the same offers.
func (x *entityIndex) networkMap() *Resource {
	m := alto.NetworkMap{PIDs: map[string]alto.AddressGroup{}}
	rest := alto.AddressGroup{IPv4: []netip.Prefix{netip.MustParsePrefix("0.0.0.0/0")}, IPv6: []netip.Prefix{netip.MustParsePrefix("::/0")}}
	partition := ipset.NewPartition(x.addresses)
	for class, addresses := range partition.Sets()[1:] {
		var group alto.AddressGroup
		for p := range addresses.Prefixes() {
			family, restOfFamily := &group.IPv4, &rest.IPv4
			if p.Addr().Is6() {
				family, restOfFamily = &group.IPv6, &rest.IPv6
			}
			*family = append(*family, p)
			if p.Bits() == 0 {
				*restOfFamily = nil // No prefix may be in two PIDs.
			}
		}
		if len(group.IPv4)+len(group.IPv6) > 0 { // The IPv4-mapped block alone has no prefix.
			name := x.pidName(partition.Classes[class+1]) // Two objects may have one value.
			m.PIDs[name] = alto.AddressGroup{IPv4: append(m.PIDs[name].IPv4, group.IPv4...), IPv6: append(m.PIDs[name].IPv6, group.IPv6...)}
		}
	}
	if len(rest.IPv4)+len(rest.IPv6) > 0 {
		m.PIDs[defaultPID] = rest
	}
	m.Meta.VTag = alto.VersionTag{ResourceID: NetworkMap, Tag: hash(marshal(&m.PIDs))}
	return x.cache.resource(marshal(&m), m.Meta.VTag.Tag, m.Meta.VTag.Tag)
}

// pidName depends on the offers alone, so a PID keeps its name as addresses come and go.
func (x *entityIndex) pidName(groups []int32) string {
	var lines []string
	for _, i := range x.appendParts(nil, slices.Values(groups)) {
		lines = append(lines, x.parts.list[i].name)
	}
	slices.Sort(lines)
	return "pid-" + hash([]byte(strings.Join(lines, "\n")))[:20]
}
