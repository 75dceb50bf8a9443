package admin

import (
	"errors"
	"fmt"
	"io"
	"mime/multipart"
	"net/http"
	"time"

	"github.com/go-json-experiment/json"
	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/plan"
	"github.com/cdni-fci/fci/internal/server/reply"
	"github.com/cdni-fci/fci/internal/text/input"
)

func (s *Service) plan(c echo.Context) error {
	query, err := parameters(c, "host", "scheme", "column")
	if err != nil {
		return err
	}
	report, err := s.compare(c, plan.Question{Host: query["host"], Scheme: query["scheme"], Column: query["column"]})
	if err != nil {
		return &reply.Failure{Status: http.StatusBadRequest, Text: err.Error()}
	}
	return reply.JSON(c, http.StatusOK, echo.MIMEApplicationJSON, report)
}

func (s *Service) compare(c echo.Context, q plan.Question) (report plan.Report, err error) {
	if err := q.Check(); err != nil {
		return report, err
	}
	var form planForm
	if c.Request().Method == http.MethodPost {
		if form, err = s.openPlanForm(c); err != nil {
			return report, err
		}
		q.Traffic = form.traffic
	}
	if err := s.planning.Acquire(c.Request().Context(), 1); err != nil {
		return report, err
	}
	defer s.planning.Release(1)
	now := s.Now()
	before := now.Snapshot.Setup()
	before.Knowledge = now.Knowledge()
	after, err := before.After(form.change)
	if err != nil {
		return report, err
	}
	if report, err = plan.Compare(c.Request().Context(), before, after, q); err != nil || form.traffic == nil {
		return report, err
	}
	if _, err := form.parts.NextPart(); err != io.EOF { // A change there has not been seen.
		return report, errPlanForm
	}
	return report, nil
}

// A planForm is the body of a POST, read up to the traffic, which may be too large to hold.
type planForm struct {
	parts   *multipart.Reader
	change  plan.Change
	traffic io.Reader
}

var errPlanForm = errors.New("the body must be multipart/form-data, with a part named change, one named traffic, or both in that order")

func (s *Service) openPlanForm(c echo.Context) (form planForm, err error) {
	if err := http.NewResponseController(c.Response()).SetReadDeadline(time.Now().Add(s.UploadTimeout)); err != nil {
		return form, err
	}
	if form.parts, err = c.Request().MultipartReader(); err != nil {
		return form, errPlanForm
	}
	part, err := form.parts.NextPart()
	if err == nil && part.FormName() == "change" {
		if form.change, err = readChange(part, int64(s.Now().Limits.Document)); err != nil {
			return form, fmt.Errorf("the change cannot be read: %w", err)
		}
		part, err = form.parts.NextPart()
	}
	switch {
	case err == io.EOF: //nolint:errorlint // One that is wrapped is a body cut short.
		return form, nil
	case err != nil || part.FormName() != "traffic":
		return form, errPlanForm
	}
	form.traffic = part
	return form, nil
}

func readChange(r io.Reader, limit int64) (change plan.Change, _ error) {
	data, err := input.Body("change", r, "", 0, limit)
	if err != nil {
		return change, err
	}
	err = json.Unmarshal(data, &change, json.RejectUnknownMembers(true))
	return change, err
}
