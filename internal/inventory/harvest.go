package inventory

import (
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
)

// A harvest gathers the clients of the rows that are taken: of all of them, and for each
// value that they offer.
type harvest struct {
	specificWins bool

	all    crop
	crops  map[offered]*crop
	denied footprint.Builder
	// others has the rows that were left out, if they can take addresses from the rest.
	others crop
}

type offered struct{ name, value string }

// A crop is entries by the length of their prefix, or all under zero if that does not matter.
type crop struct{ layers []*footprint.Builder }

func (c *crop) add(layer int, e entry) {
	for len(c.layers) <= layer {
		c.layers = append(c.layers, new(footprint.Builder))
	}
	e.addTo(c.layers[layer])
}

func (c *crop) layer(i int) footprint.Set {
	if i >= len(c.layers) {
		return footprint.Set{}
	}
	return c.layers[i].Set()
}

func (h *harvest) layerOf(e entry) int {
	switch {
	case !h.specificWins:
		return 0
	case e.prefix.IsValid():
		return e.prefix.Bits()
	}
	return e.first.BitLen()
}

func (h *harvest) cropFor(o offered) *crop {
	if h.crops == nil {
		h.crops = map[offered]*crop{}
	}
	if h.crops[o] == nil {
		h.crops[o] = new(crop)
	}
	return h.crops[o]
}

func (h *harvest) add(e entry, crops []*crop) {
	layer := h.layerOf(e)
	h.all.add(layer, e)
	for _, c := range crops {
		c.add(layer, e)
	}
}

func (h *harvest) shadow(entries []entry) {
	for _, e := range entries {
		h.others.add(h.layerOf(e), e)
	}
}

func (h *harvest) deny(entries []entry) {
	for _, e := range entries {
		e.addTo(&h.denied)
	}
}

// reaper returns the function that gives the clients of a crop.
func (h *harvest) reaper() func(*crop) footprint.Set {
	// gone has, for each layer, what is denied or belongs to a longer prefix.
	gone := make([]footprint.Set, max(len(h.all.layers), len(h.others.layers), 1))
	gone[len(gone)-1] = h.denied.Set()
	for i := len(gone) - 1; i > 0; i-- {
		gone[i-1] = footprint.Union(gone[i], h.all.layer(i), h.others.layer(i))
	}
	return func(c *crop) footprint.Set {
		var kept []footprint.Set
		for i := range c.layers {
			if layer := c.layer(i); gone[i].IsEmpty() {
				kept = append(kept, layer)
			} else if !layer.IsEmpty() {
				kept = append(kept, layer.Subtract(gone[i]))
			}
		}
		return footprint.Union(kept...)
	}
}

// reap returns the clients of all rows, and the offers that the rows make themselves.
func (h *harvest) reap() (footprint.Set, capabilities.Advertisement, error) {
	clientsOf := h.reaper()
	var offers []capabilities.Offer
	for o, c := range h.crops {
		if clients := clientsOf(c); !clients.IsEmpty() {
			offers = append(offers, capabilities.Offer{Name: o.name, Value: o.value, Footprint: clients})
		}
	}
	a, err := capabilities.New(offers...)
	return clientsOf(&h.all), a, err
}
