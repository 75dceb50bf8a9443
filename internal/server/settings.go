package server

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"time"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// defaultQuota applies beyond loopback. It is far above any real polling.
var defaultQuota = config.Quota{Rate: 100, Streams: 64}

// settings is the configuration with its files read. It is replaced whole.
type settings struct {
	config.Config
	gate         *access.Gate
	adminTLS     *tls.Config
	quota        config.Quota
	cacheControl []string
}

func newSettings(c config.Config) (*settings, error) {
	local := isLoopback(c.Listen)
	if err := c.CheckAccess(local, isLoopback(c.AdminListen)); err != nil {
		return nil, err
	}
	s := &settings{Config: c, quota: c.Limits.Quota}
	var err error
	if s.gate, err = access.NewGate(c.Access); err != nil {
		return nil, err
	}
	if c.Admin.TLS.Cert != "" {
		if s.adminTLS, err = secrets.ServerTLS(c.Admin.TLS); err != nil {
			return nil, err
		}
	}
	if !local {
		s.quota = config.Quota{Rate: cmp.Or(s.quota.Rate, defaultQuota.Rate), Streams: cmp.Or(s.quota.Streams, defaultQuota.Streams)}
	}
	// Without a max-age, a cache must ask each time, and never serves a withdrawn offer.
	s.cacheControl = []string{"no-cache"}
	if c.MaxAge.Duration >= time.Second {
		s.cacheControl[0] = fmt.Sprintf("max-age=%d, must-revalidate", c.MaxAge.Duration/time.Second)
	}
	if !s.gate.IsOpen() {
		s.cacheControl[0] = "private, " + s.cacheControl[0]
	}
	return s, nil
}

// Check reports what would stop the listeners of c from starting.
func Check(c config.Config) error {
	_, err := newSettings(c)
	return err
}

func isLoopback(listen string) bool {
	addr, err := net.ResolveTCPAddr("tcp", listen)
	return err == nil && addr.IP.IsLoopback()
}

func credentialFiles(c config.Config) []string {
	return append(access.Files(c.Access), c.Admin.TLS.Cert, c.Admin.TLS.Key)
}

// renewed returns the settings of c, to follow s.
func (s *settings) renewed(c config.Config) (*settings, error) {
	next, err := newSettings(c)
	if err != nil {
		return nil, err
	}
	return next, errors.Join(checkRenewal(c.TLS.Cert, s.gate.TLS, next.gate.TLS), checkRenewal(c.Admin.TLS.Cert, s.adminTLS, next.adminTLS))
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
