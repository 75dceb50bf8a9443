package alto_test

import (
	"crypto/tls"
	"crypto/x509"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/testing/fcitest"
)

// tlsSite asks for a client certificate. All such sites can resume each other's sessions.
func tlsSite(t *testing.T, r routes) *site {
	s := unstartedSite(t, r)
	s.TLS = &tls.Config{ClientAuth: tls.RequestClientCert, SessionTicketKey: [32]byte{1}} //nolint:staticcheck // The key must survive httptest's cloning.
	s.StartTLS()
	return s
}

func withCertificate(s *site) alto.Client {
	c := client
	c.TLS = &tls.Config{RootCAs: x509.NewCertPool(), Certificates: s.TLS.Certificates, ClientSessionCache: tls.NewLRUClientSessionCache(4)}
	c.TLS.RootCAs.AddCert(s.Certificate())
	return c
}

func TestCredentialsStayAtTheirOrigin(t *testing.T) {
	for _, token := range []string{"s3cret", ""} {
		other := tlsSite(t, routes{"/m": document(best, "{}"), "/d": directory(entry("m", "m", best))})
		home := tlsSite(t, routes{
			"/redirect": redirect(other.URL + "/m"),
			"/entry":    directory(entry("m", other.URL+"/m", best)),
			"/host":     directory(entry("m", strings.TrimPrefix(other.URL, "https:")+"/m", best)),
			"/nested":   directory(entry("d", other.URL+"/d", alto.MediaTypeDirectory)),
			"/link":     document(lesser, "{}", "Link: <"+other.URL+`/d>; rel="index"`),
			"/stream":   directory(entry("m", "m", best), updatesAt(other.URL+"/u", "m")),
			"/m":        document(best, "{}"),
		})
		home.set("/absolute", directory(entry("m", home.URL+"/m", best)))
		c := withCertificate(home)
		c.Token, c.Upgrade, c.Poll = token, true, time.Hour
		root := strings.Replace(home.URL, "://", "://me:s3cret@", 1)
		for _, path := range []string{"/redirect", "/entry", "/host", "/nested", "/link", "/absolute"} {
			if _, err := c.Get(t.Context(), root+path+"?key=s3cret"); err != nil {
				t.Fatal(err)
			}
		}
		f := follow(t, c, root+"/stream")
		fcitest.Eventually(t, true, func() bool { return len(other.seen("/u")) > 0 })
		f.stop()

		for _, r := range append(append(other.seen("/m"), other.seen("/d")...), other.seen("/u")...) {
			if r.Header.Get("Authorization")+r.Referer()+r.URL.RawQuery != "" || len(r.TLS.PeerCertificates) > 0 {
				t.Errorf("the other origin got %s with %v and %d certificates", r.URL, r.Header, len(r.TLS.PeerCertificates))
			}
		}
		for _, r := range append(home.seen("/m"), home.seen("/entry")...) {
			if _, password, _ := r.BasicAuth(); token == "" && password != "s3cret" || token != "" && r.Header.Get("Authorization") != "Bearer s3cret" || len(r.TLS.PeerCertificates) == 0 {
				t.Errorf("the home origin got %s with %v and %d certificates", r.URL, r.Header, len(r.TLS.PeerCertificates))
			}
		}
	}
}

func TestNoStepFromHTTPSToHTTP(t *testing.T) {
	plain := newSite(t, routes{"/m": document(best, "{}")})
	for _, h := range []http.HandlerFunc{redirect(plain.URL + "/m"), directory(entry("m", plain.URL+"/m", best))} {
		home := tlsSite(t, routes{"/": h})
		if _, err := withCertificate(home).Get(t.Context(), home.URL); err == nil || len(plain.seen("/m")) > 0 {
			t.Errorf("plain HTTP was used; the error is %v", err)
		}
	}
}
