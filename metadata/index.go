// Package metadata reads CDNI metadata (RFC 8006), and decides from it what a URL
// requires of a downstream CDN and whether a client may have it at all.
package metadata

import (
	"cmp"
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"path/filepath"
	"strings"
	"sync"
	"time"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// The bounds of one tree.
const (
	maxLinkDepth = 32
	maxDocuments = 10_000
	maxTypes     = 256     // in force at once
	maxLevels    = 200_000 // visited for a host alone, where links can multiply paths
)

// Options adjusts reading. The zero value suits a tree of files, or on one open server.
type Options struct {
	// Origins are where links may lead, such as "https://cdn.example", besides the
	// origin of the index itself.
	Origins []string
	// Token and TLS are shown only to the index's origin or, for a file, to the first
	// of Origins.
	Token string
	TLS   *tls.Config

	// Transit, if set, says whether the document at a path or URL is an upstream CDN's
	// and is passed on. What it holds that is not safe to redistribute is then marked
	// incomprehensible.
	Transit func(location string) bool

	MaxBytes int64 // of all documents in one operation; 256 MiB if zero
	MaxDepth int   // of JSON nesting; 64 if zero

	// Stale, if set, keeps the last good version of a file in service when it breaks or
	// goes, and is told why. Otherwise nothing that depends on the file is served.
	Stale func(error)
}

// An Index is a metadata tree, as [Open] returns it. It reads documents when they are needed, notices when a
// file changes, and caches what it fetches for as long as HTTP allows. It is safe for
// concurrent use.
type Index struct {
	options Options
	root    *link
	origins map[string]bool
	http    *fetch.Client
	mirror  *mirror // nil unless it answers from memory

	mu        sync.Mutex
	cache     map[string]*cached  // by link key
	published map[string][]string // by id, the keys of the links that lead to it

	surveying sync.Mutex
	surveyed  time.Time
}

// Open returns the tree whose HostIndex is in a file or at an HTTP(S) URL. It reads
// nothing yet.
func Open(location string, options Options) (*Index, error) {
	options.MaxBytes = cmp.Or(options.MaxBytes, jsondoc.DefaultMaxBytes)
	x := &Index{options: options, origins: map[string]bool{}, cache: map[string]*cached{}, published: map[string][]string{}}
	x.root = &link{target: place{file: filepath.Clean(location)}, kind: hostIndexKind.kind}
	allowed := options.Origins
	if strings.Contains(location, "://") {
		allowed = append([]string{location}, allowed...)
	}
	var home *url.URL
	for i, origin := range allowed {
		u, err := fetch.ParseURL(origin)
		if err != nil {
			return nil, err
		}
		isIndex := i == 0 && len(allowed) > len(options.Origins)
		if isIndex {
			x.root.target = place{url: u}
		} else if strings.Trim(u.Path, "/") != "" { // It would allow more than it seems to.
			return nil, fmt.Errorf("%s is not an origin, since it has a path; write %s to allow all of that server", fetch.Redact(origin), fetch.Origin(u))
		}
		x.origins[fetch.Origin(u)] = true
		if i == 0 {
			home = u
		}
	}
	x.root.identify(x.root.target)
	if home == nil {
		return x, nil
	}
	x.http = fetch.NewClient(home, fetch.Credentials{Token: options.Token, TLS: options.TLS}, options.MaxBytes)
	limit := x.http.CheckRedirect
	x.http.CheckRedirect = func(next *http.Request, via []*http.Request) error {
		return errors.Join(limit(next, via), x.checkOrigin(next.URL))
	}
	return x, nil
}

func (x *Index) checkOrigin(u *url.URL) error {
	if !x.origins[fetch.Origin(u)] {
		return fmt.Errorf("%s is neither the origin of the index nor a configured one", fetch.Origin(u))
	}
	return nil
}
