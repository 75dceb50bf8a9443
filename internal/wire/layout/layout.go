// Package layout says where an fci node has its resources, for the node and for
// the clients that recognise one.
package layout

// The paths of the resources, below the node's root.
const (
	Directory      = "/directory"
	FCIMap         = "/fcimap"
	FCIMapFiltered = "/fcimap/filtered"
	CDNI           = "/cdnifci"
	CDNIFiltered   = "/cdnifci/filtered"
	NetworkMap     = "/networkmap"
	PropertyMap    = "/propmap"
	PropertyLookup = "/propmap/lookup"
	Paths          = "/fci/paths"
	OpenCaching    = "/OC/FCI/advertisement"
	Updates        = "/updates"
	Metadata       = "/metadata"
)

// The id and the media type of the resource that only fci nodes have.
const (
	PathsID        = "fci-paths"
	MediaTypePaths = "application/vnd.fci.paths+json"
)

// Advertisements lists the resources that hold a node's whole offer.
var Advertisements = []string{FCIMap, CDNI, Paths, OpenCaching}
