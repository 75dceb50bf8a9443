package access

import (
	"crypto/tls"
	"crypto/x509"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// An Identity is a listener's certificate. The zero Identity is that of a plain listener.
type Identity struct{ Credential[tls.Certificate] }

// Identity returns the certificate in pair, if that names one.
func (k *Keyring) Identity(pair secrets.KeyPair) (Identity, error) {
	if pair.Cert == "" {
		return Identity{}, nil
	}
	read := func(last *tls.Certificate) (*tls.Certificate, error) {
		loaded, err := pair.Load()
		if err != nil {
			return nil, err
		}
		if c := loaded[0].Leaf; last != nil && time.Now().After(c.NotAfter) && !c.Equal(last.Leaf) {
			return nil, fmt.Errorf("the certificate in %s expired at %s", pair.Cert, c.NotAfter.Format(time.RFC3339))
		}
		return &loaded[0], nil
	}
	c, err := hold(k, origin[tls.Certificate]{name: fmt.Sprintf("pair %q", pair), files: []string{pair.Cert, pair.Key}, read: read})
	return Identity{c}, err
}

// TLS returns the configuration for one handshake, or nil for a plain listener.
func (i Identity) TLS() *tls.Config {
	certificate := i.Load()
	if certificate == nil {
		return nil
	}
	return &tls.Config{MinVersion: tls.VersionTLS12, Certificates: []tls.Certificate{*certificate}, NextProtos: []string{"h2", "http/1.1"}}
}

// authorities are those that sign clients' certificates.
type authorities struct {
	list []*x509.Certificate
	pool *x509.CertPool
}

func (k *Keyring) authorities(path string) (Credential[authorities], error) {
	if path == "" {
		return Credential[authorities]{}, nil
	}
	return hold(k, origin[authorities]{name: "authorities " + path, files: []string{path}, read: func(*authorities) (*authorities, error) {
		list, err := secrets.Certificates(path)
		if err != nil {
			return nil, err
		}
		return &authorities{list, secrets.Pool(list)}, nil
	}})
}

// TLS returns the configuration for one handshake, or nil for a plain listener.
func (g *Gate) TLS() *tls.Config {
	c := g.Identity.TLS()
	if trusted := g.authorities.Load(); trusted != nil {
		c.ClientCAs, c.ClientAuth = trusted.pool, tls.VerifyClientCertIfGiven
		if g.needsCertificate {
			c.ClientAuth = tls.RequireAndVerifyClientCert
		}
	}
	return c
}

// HasLapsed reports whether r came with a certificate that was good when its
// connection was made, and is not now.
func (g *Gate) HasLapsed(r *http.Request) bool {
	return r.TLS != nil && len(r.TLS.VerifiedChains) > 0 && g.certificate(r) == nil
}

// certificate returns the client's, if it is still good: a connection can outlast
// both a certificate and our trust in its authority.
func (g *Gate) certificate(r *http.Request) *x509.Certificate {
	trusted := g.authorities.Load()
	if r.TLS == nil || trusted == nil {
		return nil
	}
	for _, chain := range r.TLS.VerifiedChains {
		expired := slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return time.Now().After(c.NotAfter) })
		if !expired && slices.ContainsFunc(trusted.list, chain[len(chain)-1].Equal) {
			return chain[0]
		}
	}
	return nil
}

// names returns the DNS names and URIs of c or, if it has none, its common name.
func names(c *x509.Certificate) []string {
	if c == nil {
		return nil
	}
	all := slices.Clone(c.DNSNames)
	for _, uri := range c.URIs {
		all = append(all, uri.String())
	}
	if len(all) == 0 {
		return []string{c.Subject.CommonName}
	}
	return all
}
