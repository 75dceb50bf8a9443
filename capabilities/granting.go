package capabilities

import (
	"slices"

	"github.com/cdni-fci/fci/footprint"
)

// Granting returns the offers of a that include any of the values of a capability:
// their own, and that of [All]. With no values it returns every offer of the
// capability. Name and values are spelt as for [New].
func (a Advertisement) Granting(name string, values ...string) []Offer {
	name = ProperName(name)
	if len(values) == 0 {
		return slices.DeleteFunc(slices.Clone(a.offers), func(o Offer) bool { return o.Name != name || o.is(None) || o.isStructuralOnly() })
	}
	forms := []bool{false, true}
	if kindOf(name).isListed() {
		forms = forms[:1]
	}
	var found []Offer
	for _, value := range values {
		for _, structured := range forms {
			if wanted := (Offer{name, value, structured, footprint.Global()}); !wanted.respell().Fatal() {
				found = append(found, a.granting(wanted)...)
			}
		}
	}
	if len(values) > 1 { // They may share ALL.
		slices.SortStableFunc(found, compareOffers)
		found = slices.CompactFunc(found, func(a, b Offer) bool { return compareOffers(a, b) == 0 && a.Footprint.Equal(b.Footprint) })
	}
	return found
}
