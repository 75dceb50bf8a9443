package metadata

import (
	"net/url"
	"strings"

	"github.com/cdni-fci/fci/internal/text/notation"
)

// A cacheRule is an MI.Cache object.
type cacheRule struct {
	path        *pattern
	limitsQuery bool
	query       []string
}

// cacheKey returns the host, the path and the query that count under c.
func (t target) cacheKey(c cacheRule) string {
	path, query := textOf(t.paths[0].units), t.query
	if c.path != nil {
		if wild, ok := c.path.match(t.paths[0]); ok {
			path = "/" + strings.TrimPrefix(textOf(wild), "/")
		}
	}
	if c.limitsQuery {
		query = selectParameters(query, c.query)
	}
	if query != "" {
		path += "?" + query
	}
	return t.without(t.scheme).String() + path
}

// selectParameters keeps the named parameters in that order, each once with all its values.
func selectParameters(query string, names []string) string {
	values := map[string][]string{}
	for parameter := range strings.SplitSeq(query, "&") {
		name, value, _ := strings.Cut(parameter, "=")
		if plain, err := url.QueryUnescape(name); err == nil && name != "" {
			values[notation.Lower(plain)] = append(values[notation.Lower(plain)], strings.ReplaceAll(value, ",", "%2C"))
		}
	}
	var kept []string
	for _, name := range names {
		name = notation.Lower(name)
		if values[name] != nil {
			kept = append(kept, url.QueryEscape(name)+"="+strings.Join(values[name], ","))
			delete(values, name)
		}
	}
	return strings.Join(kept, "&")
}
