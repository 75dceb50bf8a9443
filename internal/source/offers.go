package source

import (
	"github.com/cdni-fci/fci/aggregate"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/importer"
	"github.com/cdni-fci/fci/internal/jsondoc"
)

// offersDialect is shown as the dialect of offers declared in the configuration.
const offersDialect capabilities.Dialect = "offers"

// readOffers builds the advertisement that the source's offers declare.
func (r Reader) readOffers() (Content, error) {
	content := Content{Dialect: offersDialect}
	var ads []capabilities.Advertisement
	for _, offer := range r.Offers {
		var sets []footprint.Set
		if offer.Footprint != nil {
			sets = append(sets, offer.Footprint.Set)
		}
		for _, f := range offer.Files {
			result, err := importer.File(f.File, f.Options, jsondoc.Limits{MaxBytes: int64(r.Limits.Document), MaxDepth: r.Limits.Nesting})
			if err != nil && result.Problems == nil {
				return failed(err)
			}
			sets, content.Bytes, content.Problems = append(sets, result.Footprint), content.Bytes+result.Bytes, append(content.Problems, result.Problems...)
		}
		everywhere, err := offer.Capabilities.Everywhere()
		if err != nil {
			return failed(err)
		}
		ads = append(ads, everywhere.MapFootprints(footprint.Union(sets...).Intersect))
	}
	if err := content.Problems.Err(); err != nil {
		return content, err
	}
	content.Routes = []aggregate.Route{{Advertisement: capabilities.Union(ads...)}}
	return content, nil
}
