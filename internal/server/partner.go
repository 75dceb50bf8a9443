package server

import (
	"cmp"
	"errors"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

var readMethods = []string{http.MethodGet, http.MethodHead}

func (s *Server) partnerRoutes() *echo.Echo {
	e := echo.New()
	e.HTTPErrorHandler = s.writeALTOError
	e.Use(s.admitAndObserve)

	directory, directoryLabels := publish.Directory(), newLabels(alto.MediaTypeDirectory, "")
	e.Match(readMethods, "/directory", func(c echo.Context) error {
		return s.send(c, directoryLabels, func() (*publish.Resource, error) { return directory, nil })
	})
	for _, item := range publish.Catalog {
		if item.Accepts == "" {
			e.Match(readMethods, item.URI, s.answer(item))
		} else {
			e.POST(item.URI, s.answer(item))
		}
	}
	e.Match(readMethods, metadataURI, s.publishMetadata)
	e.Match(readMethods, metadataURI+"/:id", s.publishMetadata)
	e.POST(publish.UpdatesURI, s.openStream)
	e.POST(controlURI+":stream", s.controlStream)
	return e
}

const visitorKey = "visitor"

// admit stands before every route, the unknown ones included.
func (s *Server) admit(c echo.Context, current *settings) error {
	if current.gate.HasLapsed(c.Request()) {
		// Only a new handshake lets the client show its renewed certificate.
		c.Response().Header().Set("Connection", "close")
	}
	if current.gate.IsOpen() && current.quota.Rate == 0 {
		return nil
	}
	v, err := current.gate.Identify(c.Request())
	if err != nil {
		return err
	}
	c.Set(visitorKey, v)
	if !strings.HasPrefix(c.Path(), metadataURI) && !v.May(config.ReadAdvertisement) {
		return &failure{status: http.StatusForbidden, text: "this partner may not read the advertisement"}
	}
	if rate := cmp.Or(v.Rate, current.quota.Rate); rate > 0 && !s.meter.Allow(v.Key, rate) {
		return &failure{status: http.StatusTooManyRequests, text: "more than " + strconv.Itoa(rate) + " requests a second", retryAfter: 1}
	}
	return nil
}

func visitor(c echo.Context) access.Visitor {
	if v, ok := c.Get(visitorKey).(access.Visitor); ok {
		return v
	}
	return access.Anyone
}

func (s *Server) answer(item *publish.Item) echo.HandlerFunc {
	labels := newLabels(item.MediaType, item.AlsoLabelled)
	return func(c echo.Context) error {
		return s.send(c, labels, func() (r *publish.Resource, err error) {
			var input []byte
			if item.Accepts != "" {
				if input, err = s.readBody(c, item.Accepts, item.AlsoAccepts); err != nil {
					return nil, err
				}
			}
			return s.node.Snapshot().View(visitor(c).Name).Answer(item, input, s.settings.Load().Limits.ReadOptions("request"))
		})
	}
}

// readBody returns a request's body, which must be of one of mediaTypes or JSON.
func (s *Server) readBody(c echo.Context, mediaTypes ...string) ([]byte, error) {
	r := c.Request()
	if given := r.Header.Get("Content-Type"); given != mediaTypes[0] {
		if t := fetch.MediaType(r.Header); t == "" || t != echo.MIMEApplicationJSON && !slices.Contains(mediaTypes, t) {
			return nil, badHeader(http.StatusUnsupportedMediaType, "Content-Type", given, "send "+mediaTypes[0])
		}
	}
	if coding := r.Header.Get("Content-Encoding"); coding != "" && !strings.EqualFold(coding, "identity") {
		return nil, badHeader(http.StatusUnsupportedMediaType, "Content-Encoding", coding, "send the request uncompressed")
	}
	limit := s.settings.Load().Limits.RequestBody
	tooLarge := func() error {
		return &failure{status: http.StatusRequestEntityTooLarge, alto: &alto.Error{Code: alto.CodeSyntax, SyntaxError: "the request is larger than the limit of " + limit.String()}}
	}
	if r.ContentLength > int64(limit) {
		return nil, tooLarge()
	}
	body, err := io.ReadAll(http.MaxBytesReader(c.Response().Writer, r.Body, int64(limit)))
	if _, ok := errors.AsType[*http.MaxBytesError](err); ok {
		return nil, tooLarge()
	}
	if err != nil {
		return nil, &alto.Error{Code: alto.CodeSyntax, SyntaxError: "the request did not arrive whole"}
	}
	return body, nil
}
