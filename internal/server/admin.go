package server

import (
	"errors"
	"net/http"
	"net/netip"
	"net/url"
	"slices"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/access"
	"github.com/cdni-fci/fci/internal/node"
)

func (s *Server) adminRoutes() *echo.Echo {
	e := echo.New()
	e.HTTPErrorHandler = s.writeAPIError
	// Probes come from orchestrators, by any name and with no token, and learn nothing.
	e.Match(readMethods, "/healthz", func(c echo.Context) error { return c.String(http.StatusOK, "ok\n") })
	e.Match(readMethods, "/readyz", s.ready)

	guarded := []echo.MiddlewareFunc{s.checkOrigin, s.checkToken}
	e.GET("/metrics", echo.WrapHandler(s.metrics), guarded...)
	e.GET("/v1/sources", s.status, guarded...)
	e.GET("/v1/lookup", s.lookup, guarded...)
	e.PUT("/v1/drain", s.drain(true), guarded...)
	e.DELETE("/v1/drain", s.drain(false), guarded...)
	return e
}

// checkOrigin keeps other web sites away. One that points its own name at this
// address fails on Host, and one that posts across sites fails on Origin.
func (s *Server) checkOrigin(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		r := c.Request()
		host := (&url.URL{Host: r.Host}).Hostname()
		named := func(name string) bool { return strings.EqualFold(name, host) }
		if _, err := netip.ParseAddr(host); err != nil && !named("localhost") && !slices.ContainsFunc(s.settings.Load().Admin.Hosts, named) {
			return &failure{status: http.StatusForbidden, text: "this host name is not listed under admin.hosts"}
		}
		if origin := r.Header.Get("Origin"); origin != "" && origin != "http://"+r.Host && origin != "https://"+r.Host {
			return &failure{status: http.StatusForbidden, text: "requests from other origins are refused"}
		}
		c.Response().Header().Set("Cache-Control", "no-store")
		return next(c)
	}
}

func (s *Server) checkToken(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		if hashes := s.settings.Load().Admin.TokenHashes; len(hashes) > 0 && !access.Matches(access.BearerToken(c.Request()), hashes) {
			return access.ErrUnauthenticated
		}
		return next(c)
	}
}

func (s *Server) ready(c echo.Context) error {
	select {
	case <-s.stopping:
		return c.String(http.StatusServiceUnavailable, "shutting down\n")
	default:
		return c.String(http.StatusOK, "ready\n")
	}
}

func (s *Server) status(c echo.Context) error {
	return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, s.node.Status())
}

func (s *Server) drain(drained bool) echo.HandlerFunc {
	return func(c echo.Context) error {
		// A slip in the parameter must not drain the whole node.
		name := c.QueryParam("source")
		if c.QueryString() != "" && (name == "" || strings.Contains(c.QueryString(), "&")) {
			return &failure{status: http.StatusBadRequest, text: "the only parameter is source=NAME"}
		}
		err := s.node.Drain(name, drained)
		if errors.Is(err, node.ErrNoSuchSource) {
			return &failure{status: http.StatusNotFound, text: err.Error()}
		}
		if err != nil {
			return err
		}
		return s.status(c)
	}
}
