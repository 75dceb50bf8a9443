package alto

import (
	"bytes"
	"cmp"
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net/url"
	"slices"
	"strings"
	"time"

	"github.com/go-json-experiment/json"

	"github.com/cdni-fci/fci/internal/text/jsondoc"
	"github.com/cdni-fci/fci/internal/wire/fetch"
)

// A Client reads one kind of resource from ALTO servers. Its credentials go only
// to the origin of the URL that it is given, never to one that a redirect or a
// directory names. It is safe for concurrent use.
type Client struct {
	// MediaTypes lists what to look for in a directory, the best first.
	MediaTypes []string
	// ResourceID names the entry to take from a directory. Without it, of several with one
	// media type, the client prefers one that depends on no other resource.
	ResourceID string

	Token string      // a bearer token
	TLS   *tls.Config // roots and a client certificate
	// Username and Password answer a challenge of HTTP Digest (RFC 7616).
	Username, Password string

	MaxBytes int64         // of a document after decompression; 256 MiB if zero
	Timeout  time.Duration // of a request; a minute if zero
	Poll     time.Duration // how often Follow checks; 30 seconds if zero

	// Upgrade makes the client leave a resource's own URL for the directory that it
	// links to, if the directory offers the first of MediaTypes.
	Upgrade bool
}

// A Resource is a document from a server. Do not change its bytes.
type Resource struct {
	MediaType string
	Body      []byte
	// NetworkMap is the map that the directory says the resource uses, if any.
	NetworkMap []byte
	// Stale is how long ago the reply went stale by its own headers, as one from a cache
	// may have. It was current then, and need not be now.
	Stale time.Duration
	// Choice lists the ids in a directory that could have been meant, if there are several.
	// The first is the one that was taken.
	Choice []string
}

// Get reads the resource at location, which is its own URL or that of a directory.
func (c Client) Get(ctx context.Context, location string) (Resource, error) {
	s, err := c.open(location)
	if err != nil {
		return Resource{}, err
	}
	defer s.http.CloseIdleConnections()
	if err := s.poll(ctx); err != nil {
		return Resource{}, err
	}
	return s.resource(), nil
}

// A session is what a client knows of one server.
type session struct {
	Client
	http *fetch.Client
	root *url.URL

	documents []*document // the resource, then its network map; nil before discovery
	updates   *url.URL    // of an update stream that carries them all
	choice    []string    // as for a Resource
	changed   bool        // since the caller last looked

	discovered time.Time // when the directory was last read
}

// rediscoverAfter is the number of poll intervals for which a directory is believed.
const rediscoverAfter = 10

// longestPoll keeps multiples of the interval from overflowing.
const longestPoll = 365 * 24 * time.Hour

func (c Client) open(location string) (*session, error) {
	root, err := fetch.ParseURL(location)
	if err != nil {
		return nil, err
	}
	if c.MaxBytes < 0 || c.Timeout < 0 || c.Poll < 0 {
		return nil, errors.New("a limit or an interval of the client is negative")
	}
	c.MaxBytes, c.Timeout, c.Poll = cmp.Or(c.MaxBytes, jsondoc.DefaultMaxBytes), cmp.Or(c.Timeout, time.Minute), min(cmp.Or(c.Poll, 30*time.Second), longestPoll)
	return &session{Client: c, root: root, http: fetch.NewClient(root, fetch.Credentials{Token: c.Token, TLS: c.TLS, Username: c.Username, Password: c.Password}, c.MaxBytes)}, nil
}

func (s *session) resource() Resource {
	r := Resource{MediaType: s.documents[0].mediaType, Body: s.documents[0].body, Stale: s.documents[0].stale, Choice: s.choice}
	if len(s.documents) > 1 {
		r.NetworkMap, r.Stale = s.documents[1].body, max(r.Stale, s.documents[1].stale)
	}
	return r
}

// poll brings the documents up to date. It asks twice if a change fell between two of them.
func (s *session) poll(ctx context.Context) error {
	if err := s.pollEach(ctx); err != nil || s.isConsistent() {
		return err
	}
	return s.pollEach(ctx)
}

// isConsistent reports whether the network map, if any, is the version that the resource is for.
func (s *session) isConsistent() bool {
	if len(s.documents) < 2 {
		return true
	}
	held := s.documents[1].meta().VTag
	return !slices.ContainsFunc(s.documents[0].meta().DependentVTags, func(needed VersionTag) bool {
		return needed.ResourceID == held.ResourceID && needed.Tag != held.Tag
	})
}

// pollEach asks for each document. After a failure it discovers them afresh, since the
// server may have moved them.
func (s *session) pollEach(ctx context.Context) (err error) {
	defer func() {
		if err != nil {
			s.documents, s.updates = nil, nil
		}
	}()
	known := s.documents
	if known == nil || known[0].id != "" && time.Since(s.discovered) > rediscoverAfter*s.Poll {
		s.documents, s.updates, s.choice = []*document{{url: s.root}}, nil, nil
	}
	for i := 0; i < len(s.documents); i++ {
		d := s.documents[i]
		reply, err := s.get(ctx, d)
		if err != nil && d.id == "" {
			return withAdvice(s.root, err)
		}
		if err != nil {
			return err
		}
		if reply.MediaType == MediaTypeError || d.id != "" && reply.MediaType == MediaTypeDirectory {
			return fmt.Errorf("%s: the server answered with %s", fetch.Redact(d.url.String()), reply.MediaType)
		}
		if d.id == "" {
			d.link = cmp.Or(reply.Header.Get("Link"), d.link) // A 304 need not repeat it.
			found, err := s.discover(ctx, reply, d.link)
			if err != nil {
				return err
			}
			if found {
				s.discovered = time.Now()
				s.keep(known)
				i = -1 // The documents are now those of the directory.
				continue
			}
		}
		d.stale = d.clock.Staleness(reply.Header, time.Now())
		d.expires = fetch.Expiry(reply.Header, time.Now())
		if !reply.NotModified {
			s.store(d, reply)
		}
	}
	return nil
}

// keep goes on with the known documents if the directory still names the same.
func (s *session) keep(known []*document) {
	if slices.EqualFunc(known, s.documents, func(a, b *document) bool { return a.id == b.id && a.url.String() == b.url.String() }) {
		s.documents = known
	}
}

func (s *session) store(d *document, reply fetch.Response) {
	s.changed = s.changed || d.body == nil || !bytes.Equal(d.body, reply.Body)
	d.body, d.etag = reply.Body, reply.Header.Get("ETag")
	if d.id == "" || slices.Contains(s.MediaTypes, reply.MediaType) {
		d.mediaType = reply.MediaType
	}
	// A body cut short has the entity tag of the whole, and 304s would keep it for good.
	if d.etag != "" && !isWhole(d.body) && !s.isReadable(d.body) {
		d.etag = ""
	}
	tag := d.tag()
	d.tagIsETag = tag != "" && strings.Contains(d.etag, `"`+tag)
}

// isReadable is also true of a document that is over a limit, which asking again would not mend.
func (s *session) isReadable(body []byte) bool {
	parsed := jsondoc.Parse("", body, jsondoc.Limits{MaxBytes: s.MaxBytes})
	return parsed.Root().Exists() || parsed.IsOverLimit()
}

func (s *session) get(ctx context.Context, d *document) (fetch.Response, error) {
	ctx, cancel := context.WithTimeoutCause(ctx, s.Timeout, fmt.Errorf("no whole answer within %s: %w", s.Timeout, context.DeadlineExceeded))
	defer cancel()
	accept := []string{d.mediaType, MediaTypeError}
	if d.id == "" {
		accept = slices.Concat(s.MediaTypes, []string{MediaTypeDirectory, MediaTypeError})
	}
	reply, err := s.http.Fetch(ctx, fetch.Request{URL: d.url, ETag: d.etag, Accept: strings.Join(accept, ", ") + ", */*;q=0.1"})
	return reply, withALTOError(err)
}

// withALTOError adds the server's own explanation to a failure, as an [*Error].
func withALTOError(err error) error {
	var reply struct {
		Meta *Error `json:"meta"`
	}
	status, ok := errors.AsType[*fetch.StatusError](err)
	if !ok || status.MediaType != MediaTypeError || json.Unmarshal(status.Body, &reply) != nil || reply.Meta == nil {
		return err
	}
	return fmt.Errorf("%w: %w", err, reply.Meta)
}
