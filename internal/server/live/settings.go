package live

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"slices"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// defaultQuota applies beyond loopback. It is far above any real polling.
var defaultQuota = config.Quota{Rate: 100, Streams: 64}

// Settings is the configuration with its files read. It is replaced whole.
type Settings struct {
	config.Config
	Gate         *access.Gate
	AdminTLS     *tls.Config
	Quota        config.Quota
	CacheControl []string
}

// NewSettings reads the files that c names, or says why its listeners cannot start.
func NewSettings(c config.Config) (*Settings, error) {
	local := isLoopback(c.Listen)
	if err := c.CheckAccess(local, isLoopback(c.AdminListen)); err != nil {
		return nil, err
	}
	s := &Settings{Config: c, Quota: c.Limits.Quota}
	var err error
	if s.Gate, err = access.NewGate(c.Access); err != nil {
		return nil, err
	}
	if c.Admin.TLS.Cert != "" {
		if s.AdminTLS, err = secrets.ServerTLS(c.Admin.TLS); err != nil {
			return nil, err
		}
	}
	if !local {
		s.Quota = config.Quota{Rate: cmp.Or(s.Quota.Rate, defaultQuota.Rate), Streams: cmp.Or(s.Quota.Streams, defaultQuota.Streams)}
	}
	// Without a max-age, a cache must ask each time, and never serves a withdrawn offer.
	s.CacheControl = []string{"no-cache"}
	if c.MaxAge.Duration >= time.Second {
		s.CacheControl[0] = fmt.Sprintf("max-age=%d, must-revalidate", c.MaxAge.Duration/time.Second)
	}
	if !s.Gate.IsOpen() {
		s.CacheControl[0] = "private, " + s.CacheControl[0]
	}
	return s, nil
}

func isLoopback(listen string) bool {
	addr, err := net.ResolveTCPAddr("tcp", listen)
	return err == nil && addr.IP.IsLoopback()
}

// CredentialFiles lists the files that [NewSettings] reads.
func CredentialFiles(c config.Config) []string {
	return append(access.Files(c.Access), c.Admin.TLS.Cert, c.Admin.TLS.Key)
}

// Renewed returns the settings of c, to follow s.
func (s *Settings) Renewed(c config.Config) (*Settings, error) {
	next, err := NewSettings(c)
	if err != nil {
		return nil, err
	}
	return next, errors.Join(checkRenewal(c.TLS.Cert, s.Gate.TLS, next.Gate.TLS), checkRenewal(c.Admin.TLS.Cert, s.AdminTLS, next.AdminTLS))
}

// checkRenewal refuses to replace a certificate with one that has expired.
func checkRenewal(path string, before, after *tls.Config) error {
	if after == nil {
		return nil
	}
	if c := after.Certificates[0].Leaf; time.Now().After(c.NotAfter) && !c.Equal(before.Certificates[0].Leaf) {
		return fmt.Errorf("the certificate in %s expired at %s", path, c.NotAfter.Format(time.RFC3339))
	}
	return nil
}

// Expiries returns when the first certificate of each file expires. For a listener it
// is the one in use, which after a failed renewal is not the one on disk.
func (s *Settings) Expiries() map[string]time.Time {
	expiries := map[string]time.Time{}
	files := []string{s.TLS.ClientCA}
	for _, source := range s.Sources {
		files = append(files, source.TLS.CA, source.TLS.Cert)
	}
	slices.Sort(files)
	for _, file := range slices.Compact(files) {
		if certificates, _ := secrets.Certificates(file); len(certificates) > 0 { // The log reports a broken file.
			expiries[file] = slices.MinFunc(certificates, func(a, b *x509.Certificate) int { return a.NotAfter.Compare(b.NotAfter) }).NotAfter
		}
	}
	for file, inUse := range map[string]*tls.Config{s.TLS.Cert: s.Gate.TLS, s.Admin.TLS.Cert: s.AdminTLS} {
		if inUse != nil {
			expiries[file] = inUse.Certificates[0].Leaf.NotAfter
		}
	}
	return expiries
}
