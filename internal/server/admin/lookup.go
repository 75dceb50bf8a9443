package admin

import (
	"fmt"
	"net/http"
	"net/url"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/server/reply"
	"github.com/cdni-fci/fci/internal/steer"
	"github.com/cdni-fci/fci/internal/text/notation"
)

func (s *Service) lookup(c echo.Context) error {
	q, err := questionOf(c.QueryString())
	var answer lookup.Answer
	if err == nil {
		now := s.Now()
		answer, err = now.Knowledge().Lookup(c.Request().Context(), now.Snapshot.Table(), q)
	}
	if err != nil {
		return &reply.Failure{Status: http.StatusBadRequest, Text: err.Error()}
	}
	return reply.JSON(c, http.StatusOK, echo.MIMEApplicationJSON, answer)
}

func (s *Service) route(c echo.Context) error {
	q, err := questionOf(c.QueryString())
	var answer steer.Route
	if err == nil {
		answer, err = s.Now().Steering().Explain(c.Request().Context(), q)
	}
	if err != nil {
		return &reply.Failure{Status: http.StatusBadRequest, Text: err.Error()}
	}
	return reply.JSON(c, http.StatusOK, echo.MIMEApplicationJSON, answer)
}

// questionOf refuses what it does not understand: a dropped need would widen the answer.
func questionOf(query string) (q lookup.Question, err error) {
	parameters, err := url.ParseQuery(query)
	if err != nil {
		return q, err
	}
	single := map[string]*string{"ip": &q.IP, "asn": &q.ASN, "country": &q.Country, "subdivision": &q.Subdivision, "url": &q.URL, "time": &q.Time}
	for name, values := range parameters {
		switch field := single[name]; {
		case name == "need":
			q.Needs = values
		case field == nil || len(values) > 1:
			return q, fmt.Errorf("the parameter %s is unknown or repeated", notation.Quote(name))
		default:
			*field = values[0]
		}
	}
	return q, nil
}
