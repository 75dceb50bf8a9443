package metrics

import (
	"sync"

	"github.com/cdni-fci/fci/internal/node/guard"
	"github.com/cdni-fci/fci/internal/node/source"
)

// A prefixCounter counts each version once, at the first scrape that sees it.
type prefixCounter struct {
	mu            sync.Mutex
	byFingerprint map[string]float64 // of the latest scrape's versions
}

// count returns the figure that max-prefixes limits, by source.
func (c *prefixCounter) count(versions map[string]*source.Version) map[string]float64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	bySource, byFingerprint := map[string]float64{}, map[string]float64{}
	for name, v := range versions {
		n, known := c.byFingerprint[v.Fingerprint]
		if !known {
			n = mostPrefixes(guard.Measure(v.Offers))
		}
		bySource[name] = n
		byFingerprint[v.Fingerprint] = n
	}
	c.byFingerprint = byFingerprint
	return bySource
}

func mostPrefixes(extent guard.Extent) (most float64) {
	for _, values := range extent {
		for _, size := range values {
			most = max(most, size["prefixes"])
		}
	}
	return most
}
