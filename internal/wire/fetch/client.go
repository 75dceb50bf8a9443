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

	"github.com/cdni-fci/fci/internal/text/notation"
)

const maxRedirects = 5

// Credentials are for one origin.
type Credentials struct {
	Token string
	TLS   *tls.Config

	Username, Password string // for HTTP Digest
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
		anonymous.ClientSessionCache = nil // A resumed session carries the certificate it began with.
	}
	t := &transport{home: Origin(home), secure: home.Scheme == "https", token: credentials.Token, user: home.User, own: newTransport(credentials.TLS), other: newTransport(anonymous)}
	if credentials.Username != "" {
		t.digest = &digester{next: t.own, username: credentials.Username, password: credentials.Password}
	}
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
		DisableCompression:     true, // Fetch does it, so that the limit counts what comes out.
	}
}

type transport struct {
	home       string
	secure     bool
	token      string
	digest     *digester
	user       *url.Userinfo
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
		return checkLocation(t.other.RoundTrip(r))
	case t.digest != nil:
		r.Header.Del("Authorization") // net/http makes Basic of a user in the URL.
		return checkLocation(t.digest.RoundTrip(r))
	case t.token != "":
		r.Header.Set("Authorization", "Bearer "+t.token)
	case t.user != nil: // A directory's absolute URIs do not repeat it.
		password, _ := t.user.Password()
		r.SetBasicAuth(t.user.Username(), password)
	}
	return checkLocation(t.own.RoundTrip(r))
}

// checkLocation refuses a malformed redirect before net/http can quote it in an
// error, with any query of ours that it repeats.
func checkLocation(reply *http.Response, err error) (*http.Response, error) {
	if err != nil || reply.StatusCode/100 != 3 {
		return reply, err
	}
	if _, err := url.Parse(reply.Header.Get("Location")); err != nil {
		return nil, errors.Join(errors.New("redirected to an invalid URL"), reply.Body.Close())
	}
	return reply, nil
}

func (t *transport) CloseIdleConnections() {
	t.own.CloseIdleConnections()
	t.other.CloseIdleConnections()
}

// Origin returns the scheme, host and port of u in one spelling.
func Origin(u *url.URL) string {
	port := cmp.Or(u.Port(), notation.DefaultPort(u.Scheme))
	return u.Scheme + "://" + net.JoinHostPort(strings.ToLower(u.Hostname()), port)
}

// Redact returns a URL without its user and query, which may be secret.
func Redact(location string) string {
	u, err := url.Parse(location)
	if err != nil || u.Host == "" || hidesUser(u) {
		return "an invalid URL"
	}
	u.User, u.RawQuery, u.Fragment = nil, "", ""
	return u.String()
}

// hidesUser knows a password whose unescaped ? or # made a host and port of its start.
func hidesUser(u *url.URL) bool {
	return u.Port() != "" && u.Path == "" && strings.Contains(u.RawQuery+u.Fragment, "@")
}

// ParseURL accepts an absolute HTTP or HTTPS URL.
func ParseURL(location string) (*url.URL, error) {
	u, err := url.Parse(location)
	if err != nil || u.Host == "" || hidesUser(u) {
		return nil, errors.New("the URL is malformed; it needs a scheme and a host, and a password must be percent-encoded")
	}
	if u.Scheme != "http" && u.Scheme != "https" {
		return nil, errors.New(Redact(location) + " is not an http or https URL")
	}
	return u, nil
}
