package domains

import (
	"cmp"
	"errors"
	"fmt"
	"iter"
	"net/netip"
	"strings"

	"github.com/cdni-fci/fci/internal/content"
	"github.com/cdni-fci/fci/internal/text/notation"
)

// maxSegments bounds the path of an entry, and so the work of a lookup.
const maxSegments = 64

// A pattern is a URI without its percent-encoding.
type pattern struct {
	stem string
	wild bool // It ends in "/*", which the stem lacks.
}

var everyPath = pattern{wild: true}

func patternOf(uri string) (p pattern) {
	p.stem, p.wild = strings.CutSuffix(content.Decode(uri), "/*")
	return p
}

// rank is higher for the longer match.
func (p pattern) rank() int {
	if p.wild {
		return 2 * len(p.stem)
	}
	return 2*len(p.stem) + 1
}

// patternsOver yields the patterns that match a path, the longest first.
func patternsOver(path string) iter.Seq[pattern] {
	return func(yield func(pattern) bool) {
		if !yield(pattern{stem: path}) {
			return
		}
		for stem := range stemsOf(path) {
			if !yield(pattern{stem, true}) {
				return
			}
		}
	}
}

// stemsOf yields "/a/b", "/a" and "" for "/a/b".
func stemsOf(path string) iter.Seq[string] {
	return func(yield func(string) bool) {
		stem := path
		if strings.Count(stem, "/") > 2*maxSegments {
			stem = stem[:nthSlash(stem, 2*maxSegments)]
		}
		for yield(stem) && stem != "" {
			stem = stem[:max(strings.LastIndexByte(stem, '/'), 0)]
		}
	}
}

func nthSlash(path string, n int) (at int) {
	for range n {
		at += 1 + strings.IndexByte(path[at+1:], '/')
	}
	return at
}

// CheckURI returns an error for what cannot be the URI of an entry.
func CheckURI(uri string) error {
	stem := patternOf(uri).stem
	switch {
	case !strings.HasPrefix(uri, "/"):
		return errors.New("does not start with a slash; write a path such as /films/*")
	case strings.Contains(stem, "*"):
		return errors.New("has a * that is not its last segment; end it in /*, or remove the *")
	case strings.ContainsAny(uri, "?#"):
		return errors.New("has a query or a fragment, which no path matches; remove it")
	case strings.Contains(stem+"/", "/./") || strings.Contains(stem+"/", "/../") || strings.Contains(content.Decode(uri), "//"):
		return errors.New("has an empty segment, or one of dots; write the path in its plain form")
	case strings.Count(stem, "/") > maxSegments:
		return fmt.Errorf("has more than the limit of %d segments; shorten it", maxSegments)
	}
	return nil
}

// ProperBase returns a base address, [*.]host[:port][/path], in its one spelling.
func ProperBase(text string) (string, error) {
	authority, path := splitBase(text)
	name, wild := strings.CutPrefix(authority, "*.")
	host, port, ok := notation.Endpoint(name)
	_, notAddress := netip.ParseAddr(strings.Trim(host, "[]"))
	switch {
	case strings.Contains(text, "://"):
		return "", errors.New("has a scheme; write only the host and any path")
	case !ok || wild && notAddress == nil:
		return "", errors.New("is not a host with an optional path; write one such as video.example, *.video.example or 192.0.2.1/films")
	case strings.Contains(content.Decode(path), "*"):
		return "", errors.New("has a * in its path; remove it, since a base address covers all below it")
	}
	if err := CheckURI(cmp.Or(path, "/")); err != nil {
		return "", err
	}
	return authority[:len(authority)-len(name)] + authorityOf(host, port) + strings.TrimSuffix(path, "/"), nil
}

func splitBase(base string) (authority, path string) {
	if i := strings.IndexByte(base, '/'); i >= 0 {
		return base[:i], base[i:]
	}
	return base, ""
}

func authorityOf(host, port string) string {
	host = strings.TrimSuffix(notation.Lower(strings.Trim(host, "[]")), ".")
	if strings.Contains(host, ":") {
		if a, err := netip.ParseAddr(host); err == nil {
			host = "[" + a.String() + "]"
		}
	}
	if port == "" {
		return host
	}
	return host + ":" + strings.TrimLeft(port, "0")
}
