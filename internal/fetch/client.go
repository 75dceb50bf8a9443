// Package fetch makes HTTP requests to peers, with limits, and with credentials
// that stay at the origin they were meant for.
package fetch

import (
	"cmp"
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"net/url"
	"strings"
	"time"
)

const maxRedirects = 5

// Credentials are for one origin.
type Credentials struct {
	Token string
	TLS   *tls.Config
}

// A Client is an HTTP client for one peer.
type Client struct {
	*http.Client
	MaxBytes int64
}

// NewClient returns a client that shows its credentials only to the origin of home.
func NewClient(home *url.URL, credentials Credentials, maxBytes int64) *Client {
	anonymous := credentials.TLS.Clone()
	if anonymous != nil {
		anonymous.Certificates, anonymous.GetClientCertificate, anonymous.ServerName = nil, nil, ""
	}
	t := &transport{home: Origin(home), secure: home.Scheme == "https", token: credentials.Token, own: newTransport(credentials.TLS), other: newTransport(anonymous)}
	return &Client{MaxBytes: maxBytes, Client: &http.Client{
		Transport: t,
		CheckRedirect: func(next *http.Request, via []*http.Request) error {
			if next.Header.Del("Referer"); len(via) > maxRedirects { // A query may hold a key.
				return errors.New("too many redirects")
			}
			return nil
		},
	}}
}

func newTransport(config *tls.Config) *http.Transport {
	return &http.Transport{
		Proxy:                  http.ProxyFromEnvironment,
		DialContext:            (&net.Dialer{Timeout: 10 * time.Second}).DialContext,
		TLSClientConfig:        config.Clone(),
		TLSHandshakeTimeout:    10 * time.Second,
		IdleConnTimeout:        90 * time.Second,
		MaxResponseHeaderBytes: 64 << 10,
		DisableCompression:     true, // Get does it, so that the limit counts what comes out.
	}
}

type transport struct {
	home       string
	secure     bool
	token      string
	own, other *http.Transport
}

func (t *transport) RoundTrip(r *http.Request) (*http.Response, error) {
	r = r.Clone(r.Context())
	r.Header.Set("User-Agent", "fci")
	switch {
	case t.secure && r.URL.Scheme != "https":
		return nil, errors.New("refusing to go from https to plain http")
	case Origin(r.URL) != t.home:
		r.Header.Del("Authorization")
		return t.other.RoundTrip(r)
	case t.token != "":
		r.Header.Set("Authorization", "Bearer "+t.token)
	}
	return t.own.RoundTrip(r)
}

func (t *transport) CloseIdleConnections() {
	t.own.CloseIdleConnections()
	t.other.CloseIdleConnections()
}

// Origin returns the scheme, host and port of u in one spelling.
func Origin(u *url.URL) string {
	port := cmp.Or(u.Port(), map[string]string{"http": "80", "https": "443"}[u.Scheme])
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), port)
}

// Redact returns a URL without its user and query, which may be secret.
func Redact(location string) string {
	u, err := url.Parse(location)
	if err != nil {
		return "an invalid URL"
	}
	u.User, u.RawQuery, u.Fragment = nil, "", ""
	return u.String()
}

// ParseURL accepts an absolute HTTP or HTTPS URL.
func ParseURL(location string) (*url.URL, error) {
	u, err := url.Parse(location)
	if err != nil || u.Host == "" || u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New(Redact(location) + " is not an http or https URL")
	}
	return u, nil
}
