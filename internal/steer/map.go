package steer

import (
	"cmp"
	"context"
	"crypto/sha256"
	"fmt"
	"net/netip"
	"slices"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/ipset"
	"github.com/cdni-fci/fci/internal/ruling"
	"github.com/cdni-fci/fci/router"
)

// A Map has the decision on every address, for all of one host's content.
type Map struct {
	// Ranges are in order, by family. An address that goes nowhere is in none.
	Ranges  [2][]Range
	Choices []Choice
	// Omissions say what the router judges that a map by address cannot.
	Omissions []string
}

// A Range is addresses that go to one of the map's choices.
type Range struct {
	ipset.Span
	Choice int
}

// A Choice is a source and its target, as in a [router.Decision].
type Choice struct{ Source, Target string }

// maxCells bounds the groups of addresses that the metadata tells apart.
const maxCells = 4096

// Map decides on every address. The scheme is empty for DNS.
func (s Steering) Map(ctx context.Context, scheme, host string) (*Map, error) {
	m := mapper{Map: &Map{}, choices: map[string][]int{}}
	s.router = m.byAddress(s.router, s.Geo)
	cells := 0
	for rest := ipset.All(); rest.Len() > 0; cells++ {
		if cells == maxCells {
			return nil, fmt.Errorf("the metadata tells more than %d groups of clients apart", maxCells)
		}
		addr := anyOf(rest)
		p, err := s.prepare(ctx, &content.Request{URL: content.NewURL(scheme, host, ""), Client: footprint.Client{Addr: addr}, AnyTime: true})
		if err != nil || p.Failure != nil {
			return nil, cmp.Or(err, p.Failure)
		}
		m.noteOmissions(p.Ruling)
		cell := m.alike(rest, addr, p.Basis.Footprints, s.Geo)
		rest = rest.Subtract(cell)
		if p.Refusal == "" {
			m.add(&p, cell)
		}
	}
	for _, f := range ipset.Families {
		if cells > 1 {
			slices.SortFunc(m.Ranges[f], func(a, b Range) int { return a.First.Compare(b.First) })
		}
	}
	return m.Map, nil
}

// anyOf returns an address of s. It is not an IPv4-mapped one, which would count as IPv4.
func anyOf(s ipset.Set) netip.Addr {
	for p := range s.Prefixes() {
		return p.Addr()
	}
	return netip.Addr{}
}

type mapper struct {
	*Map
	choices map[string][]int // by target
}

func (m *mapper) omit(text string) {
	if !slices.Contains(m.Omissions, text) {
		m.Omissions = append(m.Omissions, text)
	}
}

func (m *mapper) noteOmissions(ruled ruling.Ruling) {
	if ruled.Basis.Time {
		m.omit("time windows are left out, so only the dCDNs enforce them")
	}
	if ruled.Basis.Paths {
		m.omit("rules for single paths are left out, so only the dCDNs enforce them; each must meet the needs of every path")
	}
	if ruled.Refusal != "" && len(ruled.Basis.Footprints) == 0 {
		m.omit("the map is empty: " + ruled.Refusal)
	}
}

func (m *mapper) locate(clients footprint.Set, db *geo.DB) ipset.Set {
	addresses, complete := db.Locate(clients)
	if !complete {
		m.omit("conditions on AS numbers or places match no address, unless a geolocation database has them")
	}
	return addresses
}

// byAddress returns r with AS numbers and places turned into prefixes.
func (m *mapper) byAddress(r *router.Router, db *geo.DB) *router.Router {
	return r.ByAddress(func(clients footprint.Set) footprint.Set {
		var b footprint.Builder
		for p := range m.locate(clients, db).Prefixes() {
			b.AddPrefix(p)
		}
		return b.Set()
	})
}

// alike returns the addresses among some that fare as addr does against each of footprints.
func (m *mapper) alike(some ipset.Set, addr netip.Addr, footprints []footprint.Set, db *geo.DB) ipset.Set {
	seen := map[[sha256.Size]byte]bool{}
	for _, clients := range footprints {
		if seen[clients.Digest()] || !addr.IsValid() {
			continue
		}
		seen[clients.Digest()] = true
		for _, side := range append(db.Doubts(clients), m.locate(clients, db)) {
			if side.Contains(addr) {
				some = some.Intersect(side)
			} else {
				some = some.Subtract(side)
			}
		}
	}
	return some
}

// add steps through addresses, from each scope to the next.
func (m *mapper) add(p *plans, addresses ipset.Set) {
	for _, f := range ipset.Families {
		for _, span := range addresses[f] {
			for more := true; more; {
				step := span
				d, _ := p.choose(footprint.Client{Addr: f.Addr(span.First)})
				family, scope := ipset.SpanOf(d.Scope)
				step.Last = scope.Last
				if family != f {
					step.Last = ipset.Mapped.Last // No IPv6 client is there.
				} else if d.Source != "" {
					m.extend(f, step, span.Last, Choice{d.Source, d.Target})
				}
				more = step.Last.Less(span.Last)
				span.First = step.Last.Next()
			}
		}
	}
}

func (m *mapper) extend(f ipset.Family, span ipset.Span, end ipset.Number, c Choice) {
	if end.Less(span.Last) {
		span.Last = end
	}
	index := m.indexOf(c)
	if n := len(m.Ranges[f]) - 1; n >= 0 && m.Ranges[f][n].Choice == index && m.Ranges[f][n].Last.Next() == span.First && span.First != (ipset.Number{}) {
		m.Ranges[f][n].Last = span.Last
	} else {
		m.Ranges[f] = append(ipset.Roomy(m.Ranges[f]), Range{span, index})
	}
}

func (m *mapper) indexOf(c Choice) int {
	for _, i := range m.choices[c.Target] {
		if m.Choices[i].Source == c.Source {
			return i
		}
	}
	m.choices[c.Target] = append(m.choices[c.Target], len(m.Choices))
	m.Choices = append(m.Choices, c)
	return len(m.Choices) - 1
}
