package inventory

import (
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

// A collector gathers the clients of rows: of all that are taken, and for each value
// that they offer.
type collector struct {
	specificWins bool

	taken, leftOut byLength
	byOffer        map[offered]*byLength
	denied         footprint.Builder
}

type offered struct{ name, value string }

// byLength has entries by the length of their prefix, or all under zero if that does not matter.
type byLength []*footprint.Builder

func (b byLength) at(length int) footprint.Set {
	if length >= len(b) {
		return footprint.Set{}
	}
	return b[length].Set()
}

func (c *collector) add(to *byLength, e entry) {
	length := 0
	if c.specificWins {
		length = max(e.prefix.Bits(), e.first.BitLen()) // A range is as specific as an address.
	}
	for len(*to) <= length {
		*to = append(*to, new(footprint.Builder))
	}
	e.addTo((*to)[length])
}

func (c *collector) entriesOf(o offered) *byLength {
	if c.byOffer[o] == nil {
		c.byOffer[o] = new(byLength)
	}
	return c.byOffer[o]
}

// result returns the clients of all rows that are taken, and the offers that they make themselves.
func (c *collector) result() (footprint.Set, capabilities.Advertisement, error) {
	// gone has, for each length, what is denied or belongs to a longer prefix.
	gone := make([]footprint.Set, max(len(c.taken), len(c.leftOut), 1))
	gone[len(gone)-1] = c.denied.Set()
	for i := len(gone) - 1; i > 0; i-- {
		gone[i-1] = footprint.Union(gone[i], c.taken.at(i), c.leftOut.at(i))
	}
	var offers []capabilities.Offer
	for o, entries := range c.byOffer {
		if clients := entries.without(gone); !clients.IsEmpty() {
			offers = append(offers, capabilities.Offer{Name: o.name, Value: o.value, Footprint: clients})
		}
	}
	a, err := capabilities.New(offers...)
	return c.taken.without(gone), a, err
}

func (b byLength) without(gone []footprint.Set) footprint.Set {
	kept := make([]footprint.Set, len(b))
	for i := range b {
		kept[i] = b.at(i)
		if !kept[i].IsEmpty() && !gone[i].IsEmpty() {
			kept[i] = kept[i].Subtract(gone[i])
		}
	}
	return footprint.Union(kept...)
}
