package metadata

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

const maxURL = 8192

// ErrURL is wrapped by the error for a request whose URL cannot be understood.
var ErrURL = errors.New("invalid URL")

// A target is a request's URL.
type target struct {
	scheme string // empty for a bare host
	endpoint
	paths []path // the ways to read its path; none for a host alone
	query string
}

func parseTarget(text string) (t target, err error) {
	text, _, _ = strings.Cut(strings.TrimSpace(text), "#")
	host, ok := text, false
	if strings.Contains(text, "://") && len(text) <= maxURL {
		u, err := url.Parse(text)
		if err != nil {
			return t, fmt.Errorf("%w: it cannot be parsed", ErrURL)
		}
		if t.scheme, host, t.query = u.Scheme, u.Host, u.RawQuery; u.Path != "" || u.RawQuery != "" {
			t.paths = readings(cmp.Or(u.RawPath, u.EscapedPath(), "/"))
		}
	}
	if t.endpoint, ok = parseEndpoint(host); !ok {
		return t, fmt.Errorf("%w: give one of at most %d characters such as https://video.example/film.mp4, or a host alone; an international name takes its xn-- form", ErrURL, maxURL)
	}
	return t, nil
}

// everyPort says that t is a name as DNS has it, which leads to all of a host's ports.
func (t target) everyPort() bool { return t.scheme == "" && t.port == "" && t.paths == nil }

// reaches reports whether a request for t can be one for e.
func (t target) reaches(e endpoint) bool {
	return e.host == t.host && (t.everyPort() || e.without(t.scheme) == t.without(t.scheme))
}

// protocols returns those by which the content may be asked for at e.
func (t target) protocols(e endpoint) []string {
	if t.scheme != "" {
		return []string{notation.Upper(t.scheme)}
	}
	for _, scheme := range []string{"http", "https"} {
		if e.port == notation.DefaultPort(scheme) {
			return []string{notation.Upper(scheme)}
		}
	}
	return []string{"HTTP", "HTTPS"}
}
