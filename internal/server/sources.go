package server

import (
	"cmp"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node"
	"github.com/cdni-fci/fci/internal/node/store"
	"github.com/cdni-fci/fci/internal/server/access"
	"github.com/cdni-fci/fci/internal/text/input"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
)

const sourcePath = "/v1/sources/:name"

// History is the reply of GET /v1/history.
type History struct {
	Changes []store.Change `json:"changes"`
}

func (s *Server) getSource(c echo.Context) error {
	d := s.node.Pushed(c.Param("name"))
	if d == nil {
		return editFailure(store.ErrNotFound)
	}
	h := c.Response().Header()
	h.Set("ETag", `"`+d.Tag+`"`)
	h.Set("X-Content-Type-Options", "nosniff")
	if namesVersion(field(c.Request().Header, "If-None-Match"), d.Tag, true) {
		return c.NoContent(http.StatusNotModified)
	}
	return c.Blob(http.StatusOK, echo.MIMEApplicationJSON, d.Body)
}

func (s *Server) putSource(c echo.Context) error {
	e, q, err := editOf(c, store.Push, "dry-run")
	if err != nil {
		return err
	}
	dryRun, err := strconv.ParseBool(cmp.Or(q["dry-run"], "false"))
	if err != nil {
		return &failure{status: http.StatusBadRequest, text: "dry-run must be true or false"}
	}
	if e.Body, err = s.readDocument(c, e.Source); err != nil {
		return err
	}
	if dryRun {
		receipt, err := s.node.Preview(e)
		if err != nil {
			return editFailure(err)
		}
		return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, receipt)
	}
	receipt, err := s.node.Push(c.Request().Context(), e)
	return acknowledge(c, receipt, err)
}

// readDocument gives a large body as long to arrive as a large reply has to leave.
func (s *Server) readDocument(c echo.Context, name string) ([]byte, error) {
	r := c.Request()
	if err := http.NewResponseController(c.Response()).SetReadDeadline(time.Now().Add(s.timeouts.response)); err != nil {
		return nil, err
	}
	body, err := input.Body(name, r.Body, r.Header.Get("Content-Encoding"), r.ContentLength, int64(s.settings.Load().Limits.Document))
	if problems, ok := errors.AsType[capabilities.Problems](err); ok {
		return nil, &failure{status: http.StatusRequestEntityTooLarge, text: problems.FirstError().Message, problems: problems}
	}
	if err != nil {
		return nil, &failure{status: http.StatusBadRequest, text: "the document did not arrive whole: " + err.Error()}
	}
	return body, nil
}

func (s *Server) deleteSource(c echo.Context) error {
	e, _, err := editOf(c, store.Delete)
	if err != nil {
		return err
	}
	receipt, err := s.node.Delete(c.Request().Context(), e)
	return acknowledge(c, receipt, err)
}

func (s *Server) rollback(c echo.Context) error {
	e, q, err := editOf(c, store.Rollback, "to")
	if err != nil {
		return err
	}
	id, err := positive(q, "to", 0)
	if err != nil {
		return err
	}
	receipt, err := s.node.Rollback(c.Request().Context(), e, int64(id))
	return acknowledge(c, receipt, err)
}

func (s *Server) history(c echo.Context) error {
	q, err := parameters(c, "source", "limit")
	if err != nil {
		return err
	}
	limit, err := positive(q, "limit", 100)
	if err != nil {
		return err
	}
	changes, err := s.node.History(c.Request().Context(), q["source"], limit)
	if err != nil {
		return editFailure(err)
	}
	return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, History{changes})
}

func positive(q map[string]string, name string, otherwise int) (int, error) {
	if q[name] == "" {
		return otherwise, nil
	}
	n, err := strconv.Atoi(q[name])
	if err != nil || n < 1 {
		return 0, &failure{status: http.StatusBadRequest, text: name + " must be a whole number from 1"}
	}
	return n, nil
}

func editOf(c echo.Context, action store.Action, known ...string) (store.Edit, map[string]string, error) {
	e := store.Edit{Source: c.Param("name"), Action: action, By: author(c)}
	if !config.ValidName(e.Source) {
		return e, nil, &failure{status: http.StatusBadRequest, text: "a name is up to 64 letters, digits, dots, hyphens and underscores"}
	}
	match, noneMatch := field(c.Request().Header, "If-Match"), field(c.Request().Header, "If-None-Match")
	_, conditional := c.Request().Header["If-Match"] // An empty one matches nothing.
	e.Allowed = func(current string) bool {
		return (!conditional || current != "" && namesVersion(match, current, false)) && (current == "" || !namesVersion(noneMatch, current, true))
	}
	q, err := parameters(c, known...)
	return e, q, err
}

// author is who the request says it is from, with what is really known of it.
func author(c echo.Context) string {
	r := c.Request()
	by, _, _ := net.SplitHostPort(r.RemoteAddr)
	if name, err := url.PathUnescape(r.Header.Get("From")); err == nil && name != "" {
		by = fmt.Sprintf("%.64s at %s", notation.Printable(name), by)
	}
	if token := access.BearerToken(r); token != "" {
		hash := config.HashToken(token)
		by += fmt.Sprintf(" with token %x", hash[:4])
	}
	return by
}

func acknowledge(c echo.Context, receipt node.Receipt, err error) error {
	if err != nil {
		return editFailure(err)
	}
	status := http.StatusOK
	if receipt.Replaced == "" {
		status = http.StatusCreated
	}
	if receipt.Tag != "" {
		c.Response().Header().Set("ETag", `"`+receipt.Tag+`"`)
	}
	return writeJSON(c, status, echo.MIMEApplicationJSON, receipt)
}

func editFailure(err error) error {
	if f, ok := errors.AsType[*failure](err); ok {
		return f
	}
	if problems, ok := errors.AsType[jsondoc.Problems](err); ok {
		return &failure{status: http.StatusUnprocessableEntity, text: problems.Error(), problems: problems}
	}
	for known, status := range map[error]int{
		node.ErrNoSuchSource: http.StatusNotFound, store.ErrNotFound: http.StatusNotFound, node.ErrConfigured: http.StatusConflict,
		store.ErrPrecondition: http.StatusPreconditionFailed, store.ErrFull: http.StatusInsufficientStorage,
	} {
		if errors.Is(err, known) {
			return &failure{status: status, text: err.Error()}
		}
	}
	return &failure{status: http.StatusServiceUnavailable, text: "the store cannot be used: " + err.Error(), retryAfter: 5}
}
