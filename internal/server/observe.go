package server

import (
	"time"

	"github.com/labstack/echo/v4"
)

// observe writes the access log. It names the route and not the path, which for a
// stream's control URI is a secret.
func (s *Server) observe(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		current := s.settings.Load()
		if !current.Log.Access {
			return next(c)
		}
		began := time.Now()
		if err := next(c); err != nil {
			c.Error(err)
		}
		s.log.Info("request", "method", c.Request().Method, "route", c.Path(), "status", c.Response().Status, "bytes", c.Response().Size,
			"partner", visitor(c).Name, "client", current.gate.ClientAddr(c.Request()), "took", time.Since(began))
		return nil
	}
}
