package diff

import "github.com/cdni-fci/fci/capabilities"

// Overlap returns what both earlier and a offer. What describes a single CDN is taken
// from a, because holding back a capacity limit would claim more than a does.
func Overlap(earlier, a capabilities.Advertisement) capabilities.Advertisement {
	var both []capabilities.Offer
	for o := range a.Offers() {
		if !capabilities.PerCDN(o.Name) {
			o.Footprint = o.Footprint.Intersect(earlier.Footprint(o.Name, o.Value))
		}
		both = append(both, o)
	}
	for o := range earlier.Offers() { // A may offer it through ALL.
		if !o.Structured && !o.Footprint.IsEmpty() {
			o.Footprint = o.Footprint.Intersect(a.Footprint(o.Name, o.Value))
			both = append(both, o)
		}
	}
	overlap, _ := capabilities.New(both...) // They come from advertisements.
	return overlap
}
