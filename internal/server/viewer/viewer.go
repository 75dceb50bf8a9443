// Package viewer redirects viewers to their dCDNs.
package viewer

import (
	"cmp"
	"log/slog"
	"net/http"
	"net/url"
	"strings"

	"github.com/cdni-fci/fci/footprint"
	"github.com/cdni-fci/fci/internal/config"
	"github.com/cdni-fci/fci/internal/lookup"
	"github.com/cdni-fci/fci/internal/server/live"
	"github.com/cdni-fci/fci/internal/server/reply"
	"github.com/cdni-fci/fci/internal/steer"
)

// A Service is the viewer listener's handler. Every path is content, so it has no routes.
type Service struct {
	Now func() *live.Moment
	Log *slog.Logger
	// Count is told of each request.
	Count func(source, reason string)
}

// The answer depends on the viewer's address, which no cache can vary on.
var noStore = []string{"private, no-store"}

func (s *Service) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	now := s.Now()
	w.Header()["Cache-Control"] = noStore
	request := requestOf(r, now)
	source, reason := s.answer(w, r, request, now)
	if s.Count(source, reason); now.Log.Access {
		s.Log.Info("viewer", "client", request.Client.Addr, "host", request.Host, "source", source, "reason", reason)
	}
}

func (s *Service) answer(w http.ResponseWriter, r *http.Request, request steer.Request, now *live.Moment) (source, reason string) {
	if r.Method != http.MethodGet && r.Method != http.MethodHead {
		w.Header().Set("Allow", "GET, HEAD")
		http.Error(w, "only GET and HEAD are redirected", http.StatusMethodNotAllowed)
		return "", "bad-request"
	}
	if !now.Viewers.Serves((&url.URL{Host: request.Host}).Hostname()) {
		http.Error(w, "this host is not served here", http.StatusMisdirectedRequest)
		return "", "unknown-host"
	}
	steering := now.Steering()
	v, err := steering.Decide(r.Context(), request)
	if err != nil || !strings.HasPrefix(request.Path, "/") {
		http.Error(w, "the host or the path is malformed", http.StatusBadRequest)
		return "", "bad-request"
	}
	if now.Metadata != nil && r.Context().Err() == nil {
		now.Metadata.Note(v.Failure)
	}

	if v.Target != "" {
		w.Header()["Location"] = []string{v.Location(request.Path)}
	}
	switch {
	case v.Outcome == steer.Forbidden:
		http.Error(w, "this content is not available to you", http.StatusForbidden)
	case now.Viewers.Mode == config.AuthRequest && v.Outcome != steer.Unavailable:
		w.WriteHeader(http.StatusNoContent) // nginx takes anything but 2xx, 401 and 403 for an error.
	case v.Target != "":
		w.WriteHeader(http.StatusFound)
	default:
		w.Header().Set("Retry-After", "5")
		http.Error(w, "no CDN can serve you now", http.StatusServiceUnavailable)
	}
	if v.Outcome == steer.FellBack {
		v.Source = ""
	}
	return v.Source, string(v.Outcome)
}

// requestOf believes a proxy's headers only if it is a trusted one.
func requestOf(r *http.Request, now *live.Moment) steer.Request {
	request := steer.Request{Client: footprint.Client{Addr: now.Gate.ClientAddr(r)}, Scheme: "http", Host: r.Host, Path: r.RequestURI}
	if !now.Snapshot.Domains.Catalog.IsEmpty() {
		request.Header = func(name string) []string {
			if strings.EqualFold(name, "Host") {
				return []string{r.Host}
			}
			return r.Header.Values(name)
		}
	}
	if r.TLS != nil {
		request.Scheme = "https"
	}
	if r.URL.Host != "" && !strings.HasPrefix(request.Path, "/") { // The request line has a whole URL.
		_, _, request.Path = lookup.Split(request.Path)
	}
	if !now.Gate.IsFromProxy(r) {
		return request
	}
	schemes := reply.Field(r.Header, "X-Forwarded-Proto")
	if nearest := strings.TrimSpace(schemes[strings.LastIndex(schemes, ",")+1:]); nearest != "" {
		request.Scheme = strings.ToLower(nearest)
	}
	if now.Viewers.Mode == config.AuthRequest {
		request.Path = cmp.Or(r.Header.Get("X-Original-Uri"), request.Path)
	}
	return request
}
