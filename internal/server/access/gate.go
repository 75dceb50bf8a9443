// Package access decides who a request is from, and whether they have asked too much.
package access

import (
	"crypto/subtle"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// The refusals. They say no more, so that they teach a stranger nothing.
var (
	ErrForbidden       = errors.New("this address may not use the service")
	ErrUnauthenticated = errors.New("the token or client certificate is missing, wrong or expired")
)

// A Visitor is whoever made a request.
type Visitor struct {
	// Partner is the zero value when no partners are configured.
	*config.Partner
	// Key tells visitors apart: by partner, else by certificate, else by address.
	Key string
}

// Anyone is the visitor of a listener that asks nothing.
var Anyone = Visitor{Partner: &config.Partner{}}

// A Gate holds the partner listener's credentials as they were when it was made.
type Gate struct {
	// TLS is nil for a plain listener.
	TLS *tls.Config

	access      config.Access
	authorities []*x509.Certificate
	partners    []partner
	takesBearer bool
}

type partner struct {
	*config.Partner
	jwt *verifier
}

func (p partner) hasBearer() bool { return len(p.TokenHashes) > 0 || p.jwt != nil }

// NewGate reads the files that a names.
func NewGate(a config.Access) (*Gate, error) {
	g := &Gate{access: a}
	for i := range a.Partners {
		p := partner{Partner: &a.Partners[i]}
		if p.JWT != nil {
			var err error
			if p.jwt, err = newVerifier(*p.JWT); err != nil {
				return nil, fmt.Errorf("partner %s: %w", p.Name, err)
			}
		}
		g.partners, g.takesBearer = append(g.partners, p), g.takesBearer || p.hasBearer()
	}
	// A partner known by its certificate is tried before one known only by address.
	slices.SortStableFunc(g.partners, func(a, b partner) int { return min(len(b.Certificates), 1) - min(len(a.Certificates), 1) })
	return g, g.loadTLS()
}

func (g *Gate) loadTLS() (err error) {
	if g.access.TLS.Cert == "" {
		return nil
	}
	if g.TLS, err = secrets.ServerTLS(g.access.TLS.KeyPair); err != nil {
		return err
	}
	if g.authorities, err = secrets.Certificates(g.access.TLS.ClientCA); err != nil || g.authorities == nil {
		return err
	}
	// Certificates are optional only where the partners say who needs one.
	g.TLS.ClientCAs, g.TLS.ClientAuth = secrets.Pool(g.authorities), tls.RequireAndVerifyClientCert
	if slices.ContainsFunc(g.partners, func(p partner) bool { return len(p.Certificates) > 0 }) {
		g.TLS.ClientAuth = tls.VerifyClientCertIfGiven
	}
	return nil
}

// Files lists what [NewGate] reads.
func Files(a config.Access) []string {
	files := []string{a.TLS.Cert, a.TLS.Key, a.TLS.ClientCA}
	for _, p := range a.Partners {
		if p.JWT != nil {
			files = append(files, p.JWT.KeyFile, p.JWT.SecretFile)
		}
	}
	return files
}

// IsOpen reports whether the gate admits every request.
func (g *Gate) IsOpen() bool { return len(g.partners)+len(g.access.Allow)+len(g.authorities) == 0 }

// Identify returns who made r. A partner must meet every kind of credential that
// is configured for it.
func (g *Gate) Identify(r *http.Request) (Visitor, error) {
	addr := g.ClientAddr(r)
	if len(g.access.Allow) > 0 && !g.access.Allow.Contains(addr) {
		return Visitor{}, ErrForbidden
	}
	certificate := g.certificate(r)
	if certificate == nil && g.TLS != nil && g.TLS.ClientAuth == tls.RequireAndVerifyClientCert {
		return Visitor{}, ErrUnauthenticated
	}
	if len(g.partners) == 0 && certificate != nil {
		return Visitor{Anyone.Partner, "certificate " + strings.Join(names(certificate), " ")}, nil
	}
	if len(g.partners) == 0 {
		return Visitor{Anyone.Partner, "address " + site(addr)}, nil
	}
	token := BearerToken(r)
	for _, p := range g.partners {
		// A wrong token must not fall through to a partner known by address alone.
		if p.hasBearer() != (g.takesBearer && token != "") ||
			len(p.Allow) > 0 && !p.Allow.Contains(addr) ||
			len(p.Certificates) > 0 && !slices.ContainsFunc(names(certificate), func(name string) bool { return slices.Contains(p.Certificates, name) }) {
			continue
		}
		if !p.hasBearer() || Matches(token, p.TokenHashes) || p.jwt != nil && p.jwt.accepts(token) {
			return Visitor{p.Partner, "partner " + p.Name}, nil
		}
	}
	return Visitor{}, ErrUnauthenticated
}

// site is addr, or the /64 in which an IPv6 host can pick addresses at will.
func site(addr netip.Addr) string {
	if addr.Is6() {
		return netip.PrefixFrom(addr, 64).Masked().String()
	}
	return addr.String()
}

// HasLapsed reports whether r came with a certificate that was good when its
// connection was made, and is not now.
func (g *Gate) HasLapsed(r *http.Request) bool {
	return r.TLS != nil && len(r.TLS.VerifiedChains) > 0 && g.certificate(r) == nil
}

// certificate returns the client's, if it is still good: a connection can outlast
// both a certificate and our trust in its authority.
func (g *Gate) certificate(r *http.Request) *x509.Certificate {
	if r.TLS == nil {
		return nil
	}
	for _, chain := range r.TLS.VerifiedChains {
		expired := slices.ContainsFunc(chain, func(c *x509.Certificate) bool { return time.Now().After(c.NotAfter) })
		if !expired && slices.ContainsFunc(g.authorities, chain[len(chain)-1].Equal) {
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

// ClientAddr returns the address of the client. It reads X-Forwarded-For from the
// right, for as long as each hop is a trusted proxy.
func (g *Gate) ClientAddr(r *http.Request) netip.Addr {
	addr := parseAddr(r.RemoteAddr)
	forwarded := r.Header.Values("X-Forwarded-For")
	if len(forwarded) == 0 {
		return addr
	}
	for _, hop := range slices.Backward(strings.Split(strings.Join(forwarded, ","), ",")) {
		if !g.access.TrustedProxies.Contains(addr) {
			break
		}
		addr = parseAddr(strings.TrimSpace(hop))
	}
	return addr
}

// parseAddr returns the invalid address, which is in no network, for bad text.
func parseAddr(text string) netip.Addr {
	addr, err := netip.ParseAddr(text)
	if err != nil {
		withPort, _ := netip.ParseAddrPort(text)
		addr = withPort.Addr()
	}
	return addr.Unmap().WithZone("")
}

// BearerToken returns the token of r, if it has one.
func BearerToken(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// Matches reports, in constant time, whether token has one of the hashes.
func Matches(token string, hashes []config.TokenHash) bool {
	given, found := config.HashToken(token), 0
	for _, h := range hashes {
		found |= subtle.ConstantTimeCompare(given[:], h[:])
	}
	return found == 1 && token != ""
}
