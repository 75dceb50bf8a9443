package domains

import (
	"cmp"
	"iter"
	"maps"
	"net/url"
	"slices"
	"strings"
)

// A Catalog is all of a node's domains. The nil Catalog has none.
type Catalog struct {
	domains map[string]*Domain
	// claims has the base addresses by host, which may start with "*.", and by path.
	claims map[string]map[string][]claim
}

// A claim is a base address of a domain.
type claim struct {
	domain     *Domain
	base, port string
}

// NewCatalog indexes domains, which the caller must not change afterwards.
func NewCatalog(domains map[string]*Domain) *Catalog {
	c := &Catalog{domains: domains, claims: map[string]map[string][]claim{}}
	for _, d := range c.All() {
		for _, base := range slices.Sorted(maps.Keys(d.bases)) {
			authority, path := splitBase(base)
			u := url.URL{Host: authority}
			host := strings.TrimSuffix(authority, ":"+u.Port())
			if c.claims[host] == nil {
				c.claims[host] = map[string][]claim{}
			}
			c.claims[host][decoded(path)] = append(c.claims[host][decoded(path)], claim{d, base, u.Port()})
		}
	}
	return c
}

// Domain returns nil if there is none of that name.
func (c *Catalog) Domain(name string) *Domain {
	if c == nil {
		return nil
	}
	return c.domains[name]
}

// IsEmpty reports whether there is no domain.
func (c *Catalog) IsEmpty() bool { return c == nil || len(c.domains) == 0 }

// All returns the domains in order of name.
func (c *Catalog) All() []*Domain {
	if c == nil {
		return nil
	}
	return slices.SortedFunc(maps.Values(c.domains), func(a, b *Domain) int { return strings.Compare(a.Name, b.Name) })
}

// A place is content as one base address sees it.
type place struct {
	claim
	depth int    // the length of the base's path
	uri   string // what follows it; empty for all of the host's content
}

// places returns the base addresses that content is under, the most specific host first. With no
// path it returns all of the host's, and with no port those of every port.
func (c *Catalog) places(host, port, path string) (found []place) {
	add := func(claims []claim, stem, uri string) {
		for _, cl := range claims {
			if cl.port == "" || port == "" || cl.port == port {
				found = append(found, place{cl, len(stem), uri})
			}
		}
	}
	for name, more := host, true; more; {
		if byPath := c.claims[name]; path == "" {
			for _, stem := range slices.Sorted(maps.Keys(byPath)) {
				add(byPath[stem], stem, "")
			}
		} else if byPath != nil {
			for stem := range stemsOf(path) {
				add(byPath[stem], stem, cmp.Or(path[len(stem):], "/"))
			}
		}
		_, name, more = strings.Cut(strings.TrimPrefix(name, "*."), ".")
		name = "*." + name
	}
	return found
}

// inForce returns, for each name, the entries with the longest match. The one that decides is first.
func inForce(shelves []*shelf, places []place) [][]*Entry {
	type standing struct{ rank, shelf int }
	var winners [][]*Entry
	var standings []standing
	index := map[string]int{}
	enter := func(e *Entry, s standing) {
		i, known := index[e.Name]
		switch {
		case !known:
			index[e.Name], winners, standings = len(winners), append(winners, []*Entry{e}), append(standings, s)
		case s == standings[i]:
			winners[i] = append(winners[i], e)
		case s.rank > standings[i].rank:
			winners[i], standings[i] = []*Entry{e}, s
		}
	}
	for order, s := range shelves {
		for _, at := range places {
			for p := range at.patterns() {
				for _, e := range s.byPattern[p] {
					if slices.Contains(e.Bases, at.base) {
						enter(e, standing{2*at.depth + p.rank(), order})
					}
				}
			}
		}
	}
	for _, entries := range winners {
		slices.SortStableFunc(entries, inShelfOrder)
	}
	slices.SortFunc(winners, func(a, b []*Entry) int { return inShelfOrder(a[0], b[0]) })
	return winners
}

func (at place) patterns() iter.Seq[pattern] {
	if at.uri != "" {
		return patternsOver(at.uri)
	}
	return func(yield func(pattern) bool) {
		if at.depth == 0 {
			yield(everyPath)
		}
	}
}
