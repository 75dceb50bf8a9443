package fcitest

import (
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"
)

// A Certificate is one with its key, both as PEM files hold them.
type Certificate struct {
	Cert, Key string

	parsed *x509.Certificate
	signer *ecdsa.PrivateKey
}

// An Authority issues certificates.
type Authority struct{ Certificate }

// NewAuthority returns a root that nobody trusts yet.
func NewAuthority(tb testing.TB, name string) Authority {
	tb.Helper()
	return Authority{sign(tb, Certificate{}, &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: time.Now().Add(24 * time.Hour),
		IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign,
	})}
}

// Issue returns a certificate for a server or a client with the given name: an
// address such as 127.0.0.1, a URI or a DNS name.
func (a Authority) Issue(tb testing.TB, name string) Certificate {
	tb.Helper()
	return a.IssueUntil(tb, name, time.Now().Add(time.Hour))
}

// IssueUntil is [Authority.Issue] with an expiry, which may be past.
func (a Authority) IssueUntil(tb testing.TB, name string, expiry time.Time) Certificate {
	tb.Helper()
	template := &x509.Certificate{
		Subject: pkix.Name{CommonName: name}, NotAfter: expiry, KeyUsage: x509.KeyUsageDigitalSignature,
		ExtKeyUsage: []x509.ExtKeyUsage{x509.ExtKeyUsageServerAuth, x509.ExtKeyUsageClientAuth},
	}
	if ip := net.ParseIP(name); ip != nil {
		template.IPAddresses = []net.IP{ip}
	} else if uri, err := url.Parse(name); err == nil && strings.Contains(name, "://") {
		template.URIs = []*url.URL{uri}
	} else {
		template.DNSNames = []string{name}
	}
	return sign(tb, a.Certificate, template)
}

// sign makes a certificate that is its own issuer if issuer is the zero value.
func sign(tb testing.TB, issuer Certificate, template *x509.Certificate) Certificate {
	tb.Helper()
	must := func(err error) {
		if err != nil {
			tb.Fatal(err)
		}
	}
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	must(err)
	if template.NotBefore = time.Now().Add(-48 * time.Hour); issuer.parsed == nil {
		issuer = Certificate{parsed: template, signer: key}
	}
	signed, err := x509.CreateCertificate(rand.Reader, template, issuer.parsed, key.Public(), issuer.signer)
	must(err)
	parsed, err := x509.ParseCertificate(signed)
	must(err)
	private, err := x509.MarshalPKCS8PrivateKey(key)
	must(err)
	return Certificate{
		Cert:   string(pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: signed})),
		Key:    string(pem.EncodeToMemory(&pem.Block{Type: "PRIVATE KEY", Bytes: private})),
		parsed: parsed, signer: key,
	}
}

// TLS returns c as crypto/tls takes it.
func (c Certificate) TLS() tls.Certificate {
	return tls.Certificate{Certificate: [][]byte{c.parsed.Raw}, PrivateKey: c.signer, Leaf: c.parsed}
}

// Pool returns a pool that holds only a.
func (a Authority) Pool() *x509.CertPool {
	pool := x509.NewCertPool()
	pool.AddCert(a.parsed)
	return pool
}

// Client returns a client that trusts a, keeps its connections and prefers HTTP/2.
// It shows own, if given, whichever authorities the server asks for.
func (a Authority) Client(tb testing.TB, own ...Certificate) *http.Client {
	config := &tls.Config{RootCAs: a.Pool(), MinVersion: tls.VersionTLS12}
	if len(own) > 0 {
		config.GetClientCertificate = func(*tls.CertificateRequestInfo) (*tls.Certificate, error) { return new(own[0].TLS()), nil }
	}
	transport := &http.Transport{TLSClientConfig: config, ForceAttemptHTTP2: true, DisableCompression: true}
	tb.Cleanup(transport.CloseIdleConnections)
	return &http.Client{Transport: transport, Timeout: time.Minute}
}
