package config

import (
	"errors"
	"fmt"
	"net/url"
	"path"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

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

// MetadataAPI is what the API for domains needs besides the domains themselves.
type MetadataAPI struct {
	Upstreams []Upstream    `json:"upstreams" validate:"dive"`
	Domains   []DomainHosts `json:"domains"`
}

// DomainHosts gives a domain its hosts: it rules no others, and they obey only domains that list them.
type DomainHosts struct {
	Name  string   `json:"name"`
	Hosts []string `json:"hosts"`
}

// An Upstream is where a domain's metadata is pulled from.
type Upstream struct {
	URL          string              `json:"url" validate:"omitempty,http_url"`
	Domain       string              `json:"domain"`
	Username     string              `json:"username"`
	PasswordFile string              `json:"password-file"`
	TLS          secrets.ClientFiles `json:"tls"`
}

// ID returns the root of the upstream's listener, which may be written with the API's path.
func (u Upstream) ID() string {
	root := strings.TrimSuffix(fetch.Redact(u.URL), "/")
	return strings.TrimSuffix(strings.TrimSuffix(root, layout.DomainMetadata), path.Dir(layout.DomainMetadata))
}

// IsAt reports whether a host, with or without a port, is that of u.
func (u Upstream) IsAt(host string) bool {
	at, err := fetch.ParseURL(u.URL)
	return err == nil && (strings.EqualFold(host, at.Hostname()) || fetch.Origin(&url.URL{Scheme: at.Scheme, Host: host}) == fetch.Origin(at))
}

// Credentials reads the files of u.
func (u Upstream) Credentials() (c secrets.Client, err error) {
	err = errors.Join(c.Load("", u.TLS), c.LoadPassword(u.PasswordFile))
	return c, err
}

func (m MetadataAPI) faults() (faults []fault) {
	for i, u := range m.Upstreams {
		at := fmt.Sprint("/metadata-api/upstreams/", i, "/url")
		if slices.ContainsFunc(m.Upstreams[:i], func(other Upstream) bool { return other.Domain == u.Domain && other.ID() == u.ID() }) {
			faults = append(faults, invalid(at, "is listed twice for this domain", "keep one of them"))
		}
	}
	for i, d := range m.Domains {
		at := fmt.Sprint("/metadata-api/domains/", i)
		if slices.ContainsFunc(m.Domains[:i], func(other DomainHosts) bool { return other.Name == d.Name }) {
			faults = append(faults, invalid(at+"/name", "is listed twice", "put all of the domain's hosts in one list"))
		}
		faults = append(faults, hostListFaults(at+"/hosts", d.Hosts)...)
	}
	return faults
}
