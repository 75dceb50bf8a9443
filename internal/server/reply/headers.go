package reply

import (
	"net/http"
	"strings"
)

// Field returns a header that may be split over lines. Name must be canonical.
func Field(h http.Header, name string) string { return strings.Join(h[name], ",") }

// NamesVersion reports whether a list of entity tags has the given version, in any
// coding.
func NamesVersion(tags, hash string, weak bool) bool {
	for tag := range strings.SplitSeq(tags, ",") {
		if tag = strings.TrimSpace(tag); weak {
			tag = strings.TrimPrefix(tag, "W/")
		}
		coding, named := strings.CutPrefix(strings.Trim(tag, `"`), hash)
		if tag == "*" || named && (coding == "" || coding == "-gzip" || coding == "-zstd") {
			return true
		}
	}
	return false
}

// ReadMethods are those of a route that only reads.
var ReadMethods = []string{http.MethodGet, http.MethodHead}
