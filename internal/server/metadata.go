package server

import (
	"context"
	"errors"
	"mime"
	"net"
	"net/http"
	"net/url"
	"reflect"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"time"

	"github.com/labstack/echo/v4"

	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/node/source"
	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/metadata"
)

const (
	metadataURI = "/metadata"
	// treeSweep is how often a tree of files is looked over when nobody asks for it, so
	// that its last good version is a recent one and a broken file is reported.
	treeSweep = 2 * time.Second
)

// A metadataService is the tree that one configuration names. It is nil without one.
type metadataService struct {
	config  config.Metadata
	limits  config.Limits
	current atomic.Pointer[metadata.Index]
	stop    context.CancelFunc
	failure atomic.Pointer[string] // the last that was logged
}

func (m *metadataService) index() *metadata.Index {
	if m == nil {
		return nil
	}
	return m.current.Load()
}

func (m *metadataService) stopUnless(kept *metadataService) {
	if m != nil && m != kept {
		m.stop()
	}
}

// startMetadata returns the service for c, which is the running one if it is the same.
// A broken file is an error; a server that is away is not.
func (s *Server) startMetadata(c config.Config) (*metadataService, error) {
	if c.Metadata.Source == "" {
		return nil, nil
	}
	isRemote := config.IsURL(c.Metadata.Source)
	c.Metadata.Published = true
	if running := s.metadata.Load(); running != nil && reflect.DeepEqual(running.config, c.Metadata) && running.limits == c.Limits {
		return running, nil
	}
	ctx, stop := context.WithCancel(s.life)
	m := &metadataService{config: c.Metadata, limits: c.Limits, stop: stop}
	credentials := s.watcher.Watch(ctx, m.config.TokenFile, m.config.TLS.CA, m.config.TLS.Cert, m.config.TLS.Key)
	err := s.openMetadata(m)
	if err == nil && !isRemote {
		err = checkFiles(ctx, m.index())
	}
	if err != nil {
		stop()
		return nil, err
	}
	go s.tendMetadata(ctx, m, credentials, !isRemote && len(m.config.Origins) == 0)
	return m, nil
}

func (s *Server) openMetadata(m *metadataService) error {
	index, err := source.OpenMetadata(m.config, m.limits, func(err error) {
		s.log.Error("metadata not reloaded; the last good file stays in service", "error", err.Error())
	})
	if err == nil {
		m.current.Store(index)
	}
	return err
}

// checkFiles returns the errors in the files of a tree, whatever its servers say.
func checkFiles(ctx context.Context, index *metadata.Index) error {
	ctx, cancel := context.WithTimeout(ctx, 5*time.Second)
	defer cancel()
	problems, err := index.Validate(ctx)
	if problems.Err() == nil {
		return err
	}
	return slices.DeleteFunc(problems, func(p jsondoc.Problem) bool { return config.IsURL(p.File) || p.Rule == "unreachable-link" }).Err()
}

func (s *Server) tendMetadata(ctx context.Context, m *metadataService, credentials <-chan struct{}, onlyFiles bool) {
	for sweeps := time.Tick(treeSweep); ; {
		select {
		case <-ctx.Done():
			return
		case <-credentials:
			if m.config.TokenFile != "" || m.config.TLS != (config.ClientTLS{}) { // SIGHUP comes here too.
				s.noteMetadata(m, s.openMetadata(m))
			}
		case <-sweeps:
			if onlyFiles {
				s.noteMetadata(m, checkFiles(ctx, m.index()))
			}
		}
	}
}

// noteMetadata logs a failure once, however many requests meet it.
func (s *Server) noteMetadata(m *metadataService, err error) {
	if err == nil {
		m.failure.Store(nil)
	} else if last := m.failure.Swap(new(err.Error())); (last == nil || *last != err.Error()) && s.life.Err() == nil {
		s.log.Error("metadata cannot be used", "error", err.Error())
	}
}

func (s *Server) publishMetadata(c echo.Context) error {
	m, r := s.metadata.Load(), c.Request()
	if m == nil {
		return echo.ErrNotFound
	}
	if !s.mayReadMetadata(c, m) {
		return &failure{status: http.StatusForbidden, text: "reading metadata takes a permission of its own"}
	}
	base := strings.TrimSuffix(m.config.PublicURL, "/")
	if base == "" { // Forwarded headers are not believed; public-url is for a proxy.
		if base = "http://" + r.Host + metadataURI; r.TLS != nil {
			base = "https://" + r.Host + metadataURI
		}
	}
	d, err := m.index().Publish(r.Context(), base, c.Param("id"))
	if errors.Is(err, metadata.ErrNotFound) {
		return echo.ErrNotFound
	}
	if r.Context().Err() == nil { // A client that leaves is no fault of the metadata.
		s.noteMetadata(m, err)
	}
	if err != nil { // The reason names files and upstream servers, so it stays in the log.
		return &failure{status: http.StatusServiceUnavailable, text: "the metadata cannot be read or revalidated", retryAfter: 5}
	}
	if accept := field(r.Header, "Accept"); !acceptsPayload(accept, d.ContentType) {
		return badHeader(http.StatusNotAcceptable, "Accept", accept, "accept "+d.ContentType)
	}
	h := c.Response().Header()
	h.Set("Cache-Control", "private, no-cache")
	if h.Set("ETag", `"`+d.Hash+`"`); namesVersion(field(r.Header, "If-None-Match"), d.Hash, true) {
		return c.NoContent(http.StatusNotModified)
	}
	h.Set("Content-Length", strconv.Itoa(len(d.Body)))
	h.Set("X-Content-Type-Options", "nosniff")
	return c.Blob(http.StatusOK, d.ContentType, d.Body)
}

// mayReadMetadata needs no setting only where the client can only be on this host.
func (s *Server) mayReadMetadata(c echo.Context, m *metadataService) bool {
	current := s.settings.Load()
	if len(current.Partners) > 0 {
		return visitor(c).May(config.ReadMetadata) || m.config.AllowAnyone
	}
	hasProxy := len(current.TrustedProxies) > 0 || m.config.PublicURL != ""
	local := s.partner.Addr().(*net.TCPAddr).IP.IsLoopback() && !hasProxy && !seemsRelayed(c.Request())
	return m.config.AllowAnyone || local && current.gate.IsOpen()
}

// seemsRelayed looks for the marks of a proxy or a web page: a header that proxies add,
// or a name or address that is not this host's own.
func seemsRelayed(r *http.Request) bool {
	for name := range r.Header {
		if name == "Forwarded" || name == "Via" || name == "X-Real-Ip" || strings.HasPrefix(name, "X-Forwarded-") {
			return true
		}
	}
	host := (&url.URL{Host: r.Host}).Hostname()
	return !strings.EqualFold(host, "localhost") && !net.ParseIP(host).IsLoopback()
}

// acceptsPayload reports whether an Accept header takes application/cdni with a ptype.
func acceptsPayload(accept, contentType string) bool {
	_, wanted, _ := mime.ParseMediaType(contentType)
	var matching []string
	for item := range strings.SplitSeq(accept, ",") {
		if _, parameters, _ := mime.ParseMediaType(item); parameters["ptype"] == "" || strings.EqualFold(parameters["ptype"], wanted["ptype"]) {
			matching = append(matching, item)
		}
	}
	return accept == "" || weight(strings.Join(matching, ","), "application/cdni", echo.MIMEApplicationJSON, "application/*", "*/*") > 0
}
