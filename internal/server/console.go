package server

import (
	"cmp"
	"net/http"
	"strconv"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/console"
)

// mountConsole adds the page, which holds no data and so needs no token, and its data.
func (s *Server) mountConsole(e *echo.Echo, guarded []echo.MiddlewareFunc) {
	file := func(c echo.Context) error {
		if !console.ServeFile(c.Response(), c.Request(), cmp.Or(c.Param("file"), "console.html")) {
			return echo.ErrNotFound
		}
		return nil
	}
	e.GET("/", file, s.checkOrigin)
	e.GET("/console/static/:file", file, s.checkOrigin)

	chosen := func(c echo.Context) footprint.Set {
		return console.OffersOf(s.node.Snapshot(), c.QueryParam("source")).Footprint(c.QueryParam("capability"), c.QueryParam("value"))
	}
	var pager console.Pager
	e.GET("/console/matrix", func(c echo.Context) error {
		return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, console.NewMatrix(s.node.Snapshot(), c.QueryParam("offers"), c.QueryParam("sources")))
	}, guarded...)
	e.GET("/console/footprint", func(c echo.Context) error {
		offset, _ := strconv.Atoi(c.QueryParam("offset")) // Without one, the first page.
		return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, pager.Page(chosen(c), c.QueryParam("search"), offset))
	}, guarded...)
	e.GET("/console/coverage", func(c echo.Context) error {
		return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, console.Cover(chosen(c), s.node.Snapshot().Geo))
	}, guarded...)
	e.POST("/console/review", func(c echo.Context) error {
		document, err := s.readDocument(c, "document")
		if err != nil {
			return err
		}
		review := console.NewReview(document, s.settings.Load().Limits.ReadOptions("document"), console.OffersOf(s.node.Snapshot(), c.QueryParam("source")))
		return writeJSON(c, http.StatusOK, echo.MIMEApplicationJSON, review)
	}, guarded...)
}
