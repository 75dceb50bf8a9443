package admin

import (
	"errors"
	"net/http"
	"strings"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/capabilities"
	"github.com/cdni-fci/fci/internal/server/reply"
)

// Reloaded is the reply of POST /v1/reload.
type Reloaded struct {
	// File is empty for a node that was started without one.
	File     string                `json:"file,omitzero"`
	Warnings capabilities.Problems `json:"warnings"`
}

func (s *Service) reload(c echo.Context) error {
	if _, err := parameters(c); err != nil {
		return err
	}
	loaded, err := s.Reload(c.Request().Context())
	if err != nil {
		problems, others := sortOut(err)
		text := "the configuration is not reloaded"
		if len(others) > 0 {
			text += ": " + strings.Join(others, "; ")
		}
		return &reply.Failure{Status: http.StatusUnprocessableEntity, Text: text, Problems: problems}
	}
	return reply.JSON(c, http.StatusOK, echo.MIMEApplicationJSON, Reloaded{File: loaded.File, Warnings: loaded.Warnings})
}

// sortOut parts the errors that err joins into those with a place in a file, and the others.
func sortOut(err error) (problems capabilities.Problems, others []string) {
	if joined, ok := err.(interface{ Unwrap() []error }); ok && strings.Contains(err.Error(), "\n") {
		for _, e := range joined.Unwrap() {
			p, o := sortOut(e)
			problems = append(problems, p...)
			others = append(others, o...)
		}
		return problems, others
	}
	if problems, ok := errors.AsType[capabilities.Problems](err); ok {
		return problems, nil
	}
	return nil, []string{err.Error()}
}
