package alto

// A Directory is an information resource directory (RFC 7285 §9.2).
type Directory struct {
	Meta      DirectoryMeta    `json:"meta"`
	Resources map[string]Entry `json:"resources"`
}

// DirectoryMeta is the "meta" member of a [Directory].
type DirectoryMeta struct {
	DefaultNetworkMap string `json:"default-alto-network-map,omitempty"`
}

// An Entry describes one resource.
type Entry struct {
	URI          string            `json:"uri"` // may be relative to the directory
	MediaType    string            `json:"media-type"`
	Accepts      string            `json:"accepts,omitempty"` // set for a resource that takes POST
	Capabilities EntryCapabilities `json:"capabilities,omitzero"`
	Uses         []string          `json:"uses,omitempty"`
}

// EntryCapabilities holds the capabilities of property maps (RFC 9240) and of
// update streams (RFC 8895).
type EntryCapabilities struct {
	Mappings           map[string][]string `json:"mappings,omitempty"`
	IncrementalChanges map[string]string   `json:"incremental-change-media-types,omitempty"`
	StreamControl      bool                `json:"support-stream-control,omitzero"`
}
