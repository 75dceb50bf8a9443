package config

// Metadata says where the CDNI metadata is, and how it is published.
type Metadata struct {
	Source    string    `json:"source"`
	Origins   []string  `json:"origins"`
	TokenFile string    `json:"token-file"`
	TLS       ClientTLS `json:"tls"`
	// Transit is nil unless it is set; a server then takes a URL for an upstream's tree.
	Transit     *bool  `json:"transit"`
	PublicURL   string `json:"public-url"`
	AllowAnyone bool   `json:"allow-anyone"`
}
