package alto

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/text/notation"
	"github.com/cdni-fci/fci/internal/wire/fetch"
	"github.com/cdni-fci/fci/internal/wire/layout"
)

// maxDirectories bounds the walk through nested directories.
const maxDirectories = 16

var directoryLimits = jsondoc.Limits{MaxBytes: 16 << 20}

var indexLink = regexp.MustCompile(`<([^>]*)>\s*;\s*rel="?index\b`)

// A listed is a directory entry with its URI resolved.
type listed struct {
	Entry
	id  string
	url *url.URL
}

// discover looks at the reply from the root URL, and reports whether a directory
// has replaced the session's documents.
func (s *session) discover(ctx context.Context, reply fetch.Response, links string) (bool, error) {
	if isDirectory(reply) {
		entries, err := s.walk(ctx, reply)
		if s.choose(entries, s.MediaTypes) {
			return true, nil
		}
		return false, cmp.Or(err, fetch.Describe(s.root, s.noneAmong(entries)))
	}
	if s.ResourceID != "" {
		return false, fetch.Describe(s.root, errors.New("a resource id chooses from a directory, and this is none"))
	}
	link := indexLink.FindStringSubmatch(links)
	if !s.Upgrade || link == nil || len(s.MediaTypes) == 0 {
		return false, nil
	}
	// The resource itself is in hand, so a link that leads nowhere is passed over. But
	// a bad moment of the same server must not cost the better resource.
	var entries []listed
	if index, err := indexOf(reply.URL, link[1]); err == nil {
		directory, err := s.get(ctx, &document{url: index})
		if err == nil {
			entries, _ = s.walk(ctx, directory)
		} else if isTransient(err) && fetch.Origin(index) == fetch.Origin(reply.URL) {
			return false, err
		}
	}
	return s.choose(entries, s.MediaTypes[:1]), nil
}

// noneAmong says why none of a directory's entries will do.
func (s *session) noneAmong(entries []listed) error {
	var ids []string
	for _, e := range entries {
		if slices.Contains(s.MediaTypes, e.MediaType) && e.Accepts == "" {
			ids = append(ids, notation.Quote(e.id))
		}
	}
	if len(ids) > 0 {
		return fmt.Errorf("the directory has no %s to read; use %s", notation.Quote(s.ResourceID), strings.Join(ids[:min(len(ids), 10)], " or "))
	}
	return errors.New("the directory lists none of " + cmp.Or(strings.Join(s.MediaTypes, ", "), "the client's MediaTypes, which are not set"))
}

// indexOf resolves the link to a directory. An fci node's is below any prefix that the
// node is served under.
func indexOf(resource *url.URL, link string) (*url.URL, error) {
	if link == layout.Directory {
		return layout.Resolve(resource, link, layout.Advertisements...)
	}
	return resource.Parse(link)
}

// isTransient reports whether a failure may pass, as a plain refusal will not.
func isTransient(err error) bool {
	refusal, ok := errors.AsType[*fetch.StatusError](err)
	return !ok || refusal.Status == http.StatusTooManyRequests || refusal.Status >= http.StatusInternalServerError
}

// isDirectory also knows one that a plain file server has labelled as JSON or text.
func isDirectory(reply fetch.Response) bool {
	if strings.HasPrefix(reply.MediaType, "application/alto-") {
		return reply.MediaType == MediaTypeDirectory
	}
	return bytes.Contains(reply.Body, []byte(`"media-type"`)) && jsondoc.Parse("", reply.Body, directoryLimits).Root().Member("resources").Exists()
}

// walk returns the entries of a directory and of those nested in it, with the
// first error met on the way.
func (s *session) walk(ctx context.Context, root fetch.Response) ([]listed, error) {
	entries, failure := parseDirectory(root)
	visited := map[string]bool{root.URL.String(): true}
	for i := 0; i < len(entries) && len(visited) < maxDirectories; i++ {
		e := entries[i]
		if e.MediaType != MediaTypeDirectory || visited[e.url.String()] {
			continue
		}
		visited[e.url.String()] = true
		reply, err := s.get(ctx, &document{url: e.url})
		if err == nil {
			var nested []listed
			nested, err = parseDirectory(reply)
			entries = append(entries, nested...)
		}
		failure = cmp.Or(failure, err)
	}
	return entries, failure
}

// parseDirectory reads only what the client uses, so that an odd entry for some
// other service spoils nothing.
func parseDirectory(reply fetch.Response) ([]listed, error) {
	parsed := jsondoc.Parse("directory", reply.Body, directoryLimits)
	if parsed.Failed() {
		return nil, fetch.Describe(reply.URL, parsed.Problems())
	}
	resources := parsed.Root().Member("resources")
	resolve := layout.Resolver(reply.URL, resources.Member(layout.PathsID).Member("uri").Text())
	var entries []listed
	for id, entry := range resources.Members() {
		e := listed{id: id.Text(), Entry: Entry{URI: entry.Member("uri").Text(), Accepts: entry.Member("accepts").Text()}}
		e.MediaType, _, _ = mime.ParseMediaType(entry.Member("media-type").Text()) // Empty if it is malformed.
		for used := range entry.Member("uses").Elements() {
			e.Uses = append(e.Uses, used.Text())
		}
		var err error
		if e.url, err = resolve(e.URI); err == nil && e.id != "" && e.URI != "" {
			entries = append(entries, e)
		}
	}
	slices.SortFunc(entries, func(a, b listed) int { return cmp.Compare(a.id, b.id) })
	return entries, nil
}

// choose takes the best of entries, with its network map and its update stream.
func (s *session) choose(entries []listed, mediaTypes []string) bool {
	find := func(wanted func(listed) bool) (listed, bool) {
		if i := slices.IndexFunc(entries, wanted); i >= 0 {
			return entries[i], true
		}
		return listed{}, false
	}
	for _, mediaType := range mediaTypes {
		fitting := slices.DeleteFunc(slices.Clone(entries), func(e listed) bool {
			return e.MediaType != mediaType || e.Accepts != "" || s.ResourceID != "" && e.id != s.ResourceID
		})
		if len(fitting) == 0 {
			continue
		}
		slices.SortStableFunc(fitting, func(a, b listed) int { return min(len(a.Uses), 1) - min(len(b.Uses), 1) })
		main := fitting[0]
		s.choice = choiceAmong(fitting)
		s.documents = []*document{{id: main.id, url: main.url, mediaType: mediaType}}
		if m, ok := find(func(e listed) bool { return e.MediaType == MediaTypeNetworkMap && slices.Contains(main.Uses, e.id) }); ok {
			s.documents = append(s.documents, &document{id: m.id, url: m.url, mediaType: m.MediaType})
		}
		stream, _ := find(func(e listed) bool {
			return e.MediaType == MediaTypeUpdateStream && !slices.ContainsFunc(s.documents, func(d *document) bool { return !slices.Contains(e.Uses, d.id) })
		})
		s.updates = stream.url
		return true
	}
	return false
}

// choiceAmong returns the ids of entries, if they are several. Nested directories may repeat one.
func choiceAmong(entries []listed) []string {
	var ids []string
	seen := map[string]bool{}
	for _, e := range entries {
		if !seen[e.id] {
			seen[e.id] = true
			ids = append(ids, e.id)
		}
	}
	if len(ids) < 2 {
		return nil
	}
	return ids
}
