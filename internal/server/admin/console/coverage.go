package console

import (
	"math/big"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/geo"
	"github.com/cdni-fci/fci/internal/ipset"
)

// Coverage is a footprint by country.
type Coverage struct {
	Everywhere bool               `json:"everywhere"`
	Countries  map[string]Country `json:"countries"`
	// Unplaced summarises what cannot be put on a map.
	Unplaced string `json:"unplaced,omitzero"`
	Geo      bool   `json:"geo"`
}

// A Country is covered whole, or else in part.
type Country struct {
	Whole bool `json:"whole"`
	// IPv4 is the share of its IPv4 addresses that is known to be covered.
	IPv4 float64 `json:"ipv4"`
}

// Cover places s on the map, by its places and through db, which may be nil.
func Cover(s footprint.Set, db *geo.DB) Coverage {
	c := Coverage{Everywhere: s.IsGlobal(), Countries: map[string]Country{}, Geo: db != nil}
	var placed []ipset.Set
	unplaced := s.Select(func(t footprint.Term) bool {
		if places := append(t.Countries(), t.Subdivisions()...); len(places) > 0 && t.Conditions() == 1 {
			for _, code := range places {
				c.Countries[code[:2]] = Country{Whole: c.Countries[code[:2]].Whole || len(code) == 2}
			}
			return false
		}
		addresses, ok := db.Addresses(t)
		if ok {
			placed = append(placed, addresses)
		}
		return !ok
	})
	covered := ipset.Union(placed...)
	var nowhere footprint.Builder
	for p := range covered.Subtract(db.Placed()).Prefixes() {
		nowhere.AddPrefix(p)
	}
	if unplaced = footprint.Union(unplaced, nowhere.Set()); !unplaced.IsEmpty() && !c.Everywhere {
		c.Unplaced = unplaced.String()
	}
	for code, all := range db.Countries() {
		part := all.Intersect(covered)
		if part.Len() == 0 || c.Countries[code].Whole || c.Everywhere {
			continue
		}
		country := Country{Whole: part.Equal(all)}
		if total := all.Count(ipset.V4); total.Sign() > 0 {
			country.IPv4, _ = new(big.Rat).SetFrac(part.Count(ipset.V4), total).Float64()
		}
		c.Countries[code] = country
	}
	return c
}
