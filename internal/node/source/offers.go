package source

import (
	"slices"

	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/inventory"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// offersDialect is shown as the dialect of offers declared in the configuration.
const offersDialect capabilities.Dialect = "offers"

// readOffers builds the advertisement that the source's offers declare.
func (r Reader) readOffers() (Content, error) {
	content := Content{Dialect: offersDialect}
	var ads []capabilities.Advertisement
	var denials []capabilities.Offer
	for _, offer := range r.Offers {
		var sets []footprint.Set
		if offer.Footprint != nil {
			sets = append(sets, offer.Footprint.Set)
		}
		for _, f := range offer.Files {
			result, err := inventory.File(f.File, f.Options, jsondoc.Limits{MaxBytes: int64(r.Limits.Document), MaxDepth: r.Limits.Nesting})
			if err != nil && result.Problems == nil {
				return failed(err)
			}
			sets, content.Bytes, content.Problems = append(sets, result.Footprint), content.Bytes+result.Bytes, append(content.Problems, result.Problems...)
		}
		everywhere, err := offer.Capabilities.Everywhere()
		if err != nil {
			return failed(err)
		}
		clients := footprint.Union(sets...)
		ads = append(ads, everywhere.MapFootprints(clients.Intersect))
		for o := range everywhere.Offers() {
			if o.Value == capabilities.None {
				denials = append(denials, capabilities.Offer{Name: o.Name, Footprint: clients})
			}
		}
	}
	if err := content.Problems.Err(); err != nil {
		return content, err
	}
	all := capabilities.Union(ads...)
	if content.Problems = append(content.Problems, r.contradictions(all, denials)...); content.Problems.Err() != nil {
		return content, content.Problems
	}
	content.Routes = []aggregate.Route{{Advertisement: all}}
	return content, nil
}

// contradictions finds each NONE that seems meant to cut a hole in an offer, which it cannot.
func (r Reader) contradictions(all capabilities.Advertisement, denials []capabilities.Offer) (problems capabilities.Problems) {
	for _, denied := range denials {
		if slices.ContainsFunc(all.Granting(denied.Name), func(o capabilities.Offer) bool { return o.Footprint.Overlaps(denied.Footprint) }) {
			problems = append(problems, capabilities.Problem{
				File: r.Location(), Line: 1, Column: 1, Severity: jsondoc.Error, Rule: "none-overlaps-offer",
				Message: "NONE denies " + notation.Quote(denied.Name) + " in " + denied.Footprint.String() + ", where another offer has it",
				Fix:     "narrow the other offer; NONE takes nothing away",
			})
		}
	}
	return problems
}
