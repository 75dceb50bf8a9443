package config

import "github.com/cdni-fci/fci/internal/wire/secrets"

// Metadata says where the CDNI metadata is, and how it is published.
type Metadata struct {
	Source    string              `json:"source"`
	Origins   []string            `json:"origins"`
	TokenFile string              `json:"token-file"`
	TLS       secrets.ClientFiles `json:"tls"`
	// Transit is nil unless it is set.
	Transit     *bool  `json:"transit"`
	PublicURL   string `json:"public-url"`
	AllowAnyone bool   `json:"allow-anyone"`

	Published bool `json:"-"` // by a server, and not only read
}

// PassesOn reports whether the document at a path or URL is an upstream CDN's, and is
// passed on. Unless Transit says, that is so of what a server fetches, even for a tree
// whose top is a file.
func (m Metadata) PassesOn(location string) bool {
	if m.Transit != nil {
		return *m.Transit
	}
	return m.Published && IsURL(location)
}
