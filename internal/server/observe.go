package server

import (
	"crypto/tls"
	"crypto/x509"
	"slices"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/server/metrics"
	"github.com/cdni-fci/fci/internal/wire/secrets"
)

// admitAndObserve is the one middleware, since Echo builds the chain anew for each
// request. Metrics and the access log name the route and not the path, which for a
// stream's control URI is a secret.
func (s *Server) admitAndObserve(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		current := s.settings.Load()
		var began time.Time
		if current.Log.Access {
			began = time.Now()
		}
		err := s.admit(c, current)
		if err == nil {
			err = next(c)
		}
		if err != nil {
			c.Error(err)
		}
		if s.metrics.Count(c.Path(), visitor(c).Name, c.Response().Status); current.Log.Access {
			s.log.Info("request", "method", c.Request().Method, "route", c.Path(), "status", c.Response().Status, "bytes", c.Response().Size,
				"partner", visitor(c).Name, "client", current.gate.ClientAddr(c.Request()), "took", time.Since(began))
		}
		return nil
	}
}

func (s *Server) state() metrics.State {
	snapshot := s.node.Snapshot()
	return metrics.State{
		Status: s.node.Status(), Rebuilds: snapshot.Rebuilds, RebuildTime: snapshot.RebuildTime,
		Subscribers: s.streams.count(), Certificates: s.settings.Load().expiries(),
	}
}

// expiries returns when the first certificate of each file expires. For a listener it
// is the one in use, which after a failed renewal is not the one on disk.
func (s *settings) expiries() map[string]time.Time {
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
	for file, inUse := range map[string]*tls.Config{s.TLS.Cert: s.gate.TLS, s.Admin.TLS.Cert: s.adminTLS} {
		if inUse != nil {
			expiries[file] = inUse.Certificates[0].Leaf.NotAfter
		}
	}
	return expiries
}
