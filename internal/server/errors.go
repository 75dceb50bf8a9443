package server

import (
	"errors"
	"net/http"
	"strconv"
	"strings"

	"github.com/go-json-experiment/json"
	"github.com/go-json-experiment/json/jsontext"
	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/alto"
	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/publish"
	"github.com/cdni-fci/fci/internal/server/access"
)

// A failure is an error with its HTTP status.
type failure struct {
	status     int
	alto       *alto.Error // nil if none of RFC 7285's codes applies
	text       string
	retryAfter int // seconds
	problems   capabilities.Problems
}

func (f *failure) Error() string {
	if f.alto != nil {
		return f.alto.Error()
	}
	return f.text
}

func badHeader(status int, name, value, advice string) *failure {
	return &failure{status: status, alto: &alto.Error{Code: alto.CodeInvalidFieldValue, Field: name, Value: value, Message: advice}}
}

// failureOf gives any error a status, and sets the headers that go with it.
func (s *Server) failureOf(err error, c echo.Context) *failure {
	h := c.Response().Header()
	h.Set("Cache-Control", "no-store")
	if f, ok := errors.AsType[*failure](err); ok {
		if f.retryAfter > 0 {
			h.Set("Retry-After", strconv.Itoa(f.retryAfter))
		}
		return f
	}
	if invalid, ok := errors.AsType[*alto.Error](err); ok {
		return &failure{status: http.StatusBadRequest, alto: invalid}
	}
	switch {
	case errors.Is(err, access.ErrUnauthenticated):
		h.Set("WWW-Authenticate", `Bearer realm="fci"`)
		return badHeader(http.StatusUnauthorized, "Authorization", "", err.Error())
	case errors.Is(err, access.ErrForbidden):
		return &failure{status: http.StatusForbidden, text: err.Error()}
	case errors.Is(err, publish.ErrTooLarge):
		return &failure{status: http.StatusServiceUnavailable, text: err.Error()}
	case errors.Is(err, echo.ErrNotFound):
		return &failure{status: http.StatusNotFound, alto: &alto.Error{Code: alto.CodeSyntax, SyntaxError: "there is no such resource"}}
	case errors.Is(err, echo.ErrMethodNotAllowed):
		return &failure{status: http.StatusMethodNotAllowed, alto: &alto.Error{Code: alto.CodeSyntax, SyntaxError: "the method must be one of " + h.Get("Allow")}}
	}
	s.log.Error("request failed", "route", c.Path(), "error", err.Error())
	return &failure{status: http.StatusInternalServerError, text: "internal error"}
}

func (s *Server) writeALTOError(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}
	if f := s.failureOf(err, c); f.alto != nil {
		_ = writeJSON(c, f.status, alto.MediaTypeError, map[string]*alto.Error{"meta": f.alto})
	} else {
		_ = c.String(f.status, f.text+"\n")
	}
}

// An APIError is the body of a failure on the admin listener.
type APIError struct {
	Message  string                `json:"error"`
	Problems capabilities.Problems `json:"problems,omitempty"`
}

func (s *Server) writeAPIError(err error, c echo.Context) {
	if c.Response().Committed {
		return
	}
	f := s.failureOf(err, c)
	body := APIError{f.text, f.problems}
	if f.alto != nil {
		body.Message = strings.TrimSpace(f.alto.SyntaxError + " " + f.alto.Message)
	}
	_ = writeJSON(c, f.status, echo.MIMEApplicationJSON, body)
}

func writeJSON[Body any](c echo.Context, status int, mediaType string, body Body) error {
	data, err := json.Marshal(body, json.Deterministic(true), jsontext.AllowInvalidUTF8(true))
	if err != nil {
		return err
	}
	c.Response().Header().Set("X-Content-Type-Options", "nosniff")
	return c.Blob(status, mediaType, append(data, '\n'))
}
