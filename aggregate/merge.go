// Package aggregate combines the advertisements of several sources, and keeps
// track of which source offers what.
package aggregate

import "github.com/cdni-fci/fci/capabilities"

// A Source is an advertisement and the name of whoever made it: a downstream
// CDN, an internal request router or a group of surrogates.
type Source struct {
	Name          string
	Advertisement capabilities.Advertisement
}

// Merge offers a value to a client exactly when some source does, in whatever order
// they come. That includes what describes one CDN, such as a redirect target; a transit
// CDN leaves those out with [capabilities.Advertisement.Select].
func Merge(sources ...Source) capabilities.Advertisement {
	ads := make([]capabilities.Advertisement, len(sources))
	for i, s := range sources {
		ads[i] = s.Advertisement
	}
	return capabilities.Union(ads...)
}
