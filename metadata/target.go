package metadata

import (
	"cmp"
	"errors"
	"fmt"
	"net/url"
	"strings"

	"github.com/cdni-fci/fci/internal/notation"
)

const maxURL = 8192

// ErrURL is wrapped by the error for a request whose URL cannot be understood.
var ErrURL = errors.New("invalid URL")

// A target is a request's URL, in one spelling.
type target struct {
	scheme string // empty for a bare host
	endpoint
	path  []unit // nil for a host alone
	query string
}

var defaultPorts = map[string]string{"http": "80", "https": "443"}

func parseTarget(text string) (t target, err error) {
	text, _, _ = strings.Cut(strings.TrimSpace(text), "#")
	host, ok := text, false
	if strings.Contains(text, "://") && len(text) <= maxURL {
		u, err := url.Parse(text)
		if err != nil {
			return t, fmt.Errorf("%w: it cannot be parsed", ErrURL)
		}
		if t.scheme, host, t.query = u.Scheme, u.Host, u.RawQuery; u.Path != "" || u.RawQuery != "" {
			t.path = cleanPath(cmp.Or(u.RawPath, u.EscapedPath()))
		}
	}
	if t.endpoint, ok = parseEndpoint(host); !ok {
		return t, fmt.Errorf("%w: give one of at most %d characters such as https://video.example/film.mp4, or a host alone", ErrURL, maxURL)
	}
	t.endpoint = t.without(t.scheme)
	return t, nil
}

// without drops the port that a scheme implies.
func (e endpoint) without(scheme string) endpoint {
	if e.port == defaultPorts[scheme] {
		e.port = ""
	}
	return e
}

// cleanPath removes dot segments, as a server would before it looks for the content.
func cleanPath(path string) []unit {
	var kept []string
	segments := strings.Split(strings.TrimPrefix(textOf(unitsOf(path)), "/"), "/")
	for i, segment := range segments {
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		}
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
		} else if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return unitsOf("/" + strings.Join(kept, "/"))
}

// protocols returns those by which the content may be asked for.
func (t target) protocols() []string {
	if t.scheme == "" {
		return []string{"HTTP", "HTTPS"}
	}
	return []string{notation.Upper(t.scheme)}
}

// A cacheRule is an MI.Cache object.
type cacheRule struct {
	path        *pattern
	limitsQuery bool
	query       []string
}

// cacheKey returns the host, the path and the query that count under c.
func (t target) cacheKey(c cacheRule) string {
	path, query := textOf(t.path), t.query
	if c.path != nil {
		if wild, ok := c.path.match(t.path); ok {
			path = "/" + strings.TrimPrefix(textOf(wild), "/")
		}
	}
	if c.limitsQuery {
		query = selectParameters(query, c.query)
	}
	if query == "" {
		return t.String() + path
	}
	return t.String() + path + "?" + query
}

// selectParameters keeps the named parameters in that order, each once with all its values.
func selectParameters(query string, names []string) string {
	values := map[string][]string{}
	for parameter := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(parameter, "=")
		if decoded, err := url.QueryUnescape(name); err == nil && name != "" {
			values[notation.Lower(decoded)] = append(values[notation.Lower(decoded)], strings.ReplaceAll(value, ",", "%2C"))
		}
	}
	var kept []string
	for _, name := range names {
		if name = notation.Lower(name); values[name] != nil {
			kept = append(kept, url.QueryEscape(name)+"="+strings.Join(values[name], ","))
			delete(values, name)
		}
	}
	return strings.Join(kept, "&")
}
