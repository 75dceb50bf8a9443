package partner

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/server/reply"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// admitAndObserve is the one middleware, since Echo builds the chain anew for each
// request. Metrics and the access log name the route and not the path, which for a
// stream's control URI is a secret.
func (s *Service) admitAndObserve(next echo.HandlerFunc) echo.HandlerFunc {
	return func(c echo.Context) error {
		current := s.Now()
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
		if s.Count(c.Path(), visitor(c).Name, c.Response().Status); current.Log.Access {
			s.Log.Info("request", "method", c.Request().Method, "route", c.Path(), "status", c.Response().Status, "bytes", c.Response().Size,
				"partner", visitor(c).Name, "client", current.Gate.ClientAddr(c.Request()), "took", time.Since(began))
		}
		return nil
	}
}

const visitorKey = "visitor"

// admit stands before every route, the unknown ones included.
func (s *Service) admit(c echo.Context, current *live.Moment) error {
	if current.Gate.HasLapsed(c.Request()) {
		// Only a new handshake lets the client show its renewed certificate.
		c.Response().Header().Set("Connection", "close")
	}
	if current.Gate.IsOpen() && current.Quota.Rate == 0 {
		return nil
	}
	v, err := current.Gate.Identify(c.Request())
	if err != nil {
		return err
	}
	c.Set(visitorKey, v)
	if !strings.HasPrefix(c.Path(), layout.Metadata) && !v.May(config.ReadAdvertisement) {
		return &reply.Failure{Status: http.StatusForbidden, Text: "this partner may not read the advertisement"}
	}
	if rate := cmp.Or(v.Rate, current.Quota.Rate); rate > 0 && !s.meter.Allow(v.Key, rate) {
		return &reply.Failure{Status: http.StatusTooManyRequests, Text: "more than " + strconv.Itoa(rate) + " requests a second", RetryAfter: 1}
	}
	return nil
}

func visitor(c echo.Context) access.Visitor {
	if v, ok := c.Get(visitorKey).(access.Visitor); ok {
		return v
	}
	return access.Anyone
}
